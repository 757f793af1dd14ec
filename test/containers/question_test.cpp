// test_size, and a map's test and add. table_test.cpp has their conflicts.

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/group.hpp"

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>

namespace test {

namespace {

// An entry of this has a handle.
struct apart {
  apart(int initial = 0) noexcept : value(initial) {}         // NOLINT(google-explicit-constructor)
  apart(const apart& other) noexcept : value(other.value) {}  // NOLINT(modernize-use-equals-default): not plain.
  void operator+=(const apart& more) noexcept { value += more.value; }
  operator int() const noexcept { return value; }  // NOLINT(google-explicit-constructor)

  int value;
};

// Adding to it can leave its bytes as they are.
struct highest {
  void operator+=(const highest& other) noexcept { value = std::max(value, other.value); }
  int value;
};

constexpr auto equals(int wanted) {
  return [wanted](int value) { return value == wanted; };
}

TEMPLATE_TEST_CASE("a map's additions are seen by every way of reading, and undone with their block", "",
                   (estm::map<int, int>), (estm::unordered_map<int, int>), (estm::map<int, apart>)) {
  TestType sums(group(), {{1, 10}, {2, 20}});
  estm::atomically(group(), [&](estm::transaction& tx) {
    auto view = sums.rw(tx);
    const auto found = sums.ro(tx).find(1);
    view.add(1, 1);
    view.add(3, 30);
    view.add(3, 3);
    undone(group(), [&](estm::transaction& inner) {
      sums.add(inner, 1, 100);
      sums.add(inner, 2, 100);
      sums.add(inner, 4, 100);
      CHECK(sums.test(inner, 1, equals(111)));
      CHECK(found->second == 111);
    });
    CHECK((view.test(1, equals(11)) && view.test(2, equals(20)) && view.test(3, equals(33))));
    CHECK_FALSE(view.test(4, [](int /*any*/) { return true; }));
    CHECK(found->second == 11);
    view.add(2, 2);
    view.at(2) += 100;
    view.add(2, 1000);
    for (int key = 10; key != 100; ++key) view.add(key, 0);  // Splits move the entries.
    view.add(1, 5);
  });
  estm::read_only(group(), [&](estm::transaction& tx) {
    const auto view = sums.ro(tx);
    CHECK((view.at(1) == 16 && view.at(2) == 1122 && view.at(3) == 33 && view.size() == 93));
    CHECK(refused("read_only", [&] { sums.add(tx, 1, 1); }));
  });
}

TEMPLATE_TEST_CASE("a loop of additions to one key logs one, and commutes", "[overlapping][commuting]",
                   (estm::map<int, int>), (estm::unordered_map<int, int>)) {
  TestType sums(group(), {{1, 0}});
  estm::transaction tx(group());
  tx.start();
  for (int i = 0; i != 10'000; ++i) sums.add(tx, 1, 1);
  CHECK(estm::detail::context_of(tx).draft.size() == 1);
  committed([&](estm::transaction& rival) { sums.add(rival, 1, 5); });
  CHECK(tx.try_commit());
  committed([&](estm::transaction& after) { CHECK(sums.test(after, 1, equals(10'005))); });
}

TEST_CASE("an addition leaves an entry that has been opened at its address") {
  estm::map<int, int> sums(group(), {{1, 0}});
  estm::atomically(group(), [&](estm::transaction& tx) {
    const int* first = nullptr;
    undone(group(), [&](estm::transaction& inner) { first = &sums.at(inner, 1); });
    sums.add(tx, 1, 1);
    CHECK((&sums.at(tx, 1) == first && *first == 1));
  });
}

TEST_CASE("a test of an entry counts an addition that has not changed it yet", "[overlapping][commuting]") {
  const int rivals = GENERATE(1, 4);
  estm::map<int, highest> peaks(group(), {{1, {5}}});
  estm::transaction tx(group());
  tx.start();
  peaks.add(tx, 1, {3});
  REQUIRE(peaks.test(tx, 1, [](const highest& peak) { return peak.value >= 3 && peak.value != 4; }));
  committed([&](estm::transaction& rival) { peaks.at(rival, 1).value = rivals; });
  CHECK(tx.try_commit() == (rivals == 1));
  committed([&](estm::transaction& after) { CHECK(peaks.at(after, 1).value == std::max(rivals, 3)); });
}

TEST_CASE("a condition that holds a reference is called once, and its subject counts as read",
          "[overlapping][commuting]") {
  estm::map<int, int> stock(group(), {{1, 10}});
  const bool asks_for_size = GENERATE(false, true);
  estm::var<int> mark(group());
  int calls = 0;
  estm::transaction tx(group());
  tx.start();
  mark.set(tx, 1);
  const auto counted = [&](auto value) { return ++calls, value > 0; };
  REQUIRE((asks_for_size ? stock.test_size(tx, counted) : stock.test(tx, 1, counted)));
  committed([&](estm::transaction& rival) { stock.add(rival, asks_for_size ? 2 : 1, 1); });
  CHECK_FALSE(tx.try_commit());
  CHECK(calls == 1);
}

}  // namespace

}  // namespace test
