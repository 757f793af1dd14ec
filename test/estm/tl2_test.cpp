#include "support/catch.hpp"
#include "support/containers.hpp"
#include "support/engine.hpp"

#include <deque>
#include <functional>
#include <tuple>
#include <utility>

namespace test {

namespace {

struct lazy_group {
  [[nodiscard]] estm::detail::stamp clock() { return estm::detail::state_of(group).clock.now(); }

  // On a context other than that of `reader`, which has not begun.
  void commit_before(estm::transaction& reader, const std::function<void(estm::transaction&)>& change) {
    estm::transaction writer(group);
    writer.start();
    estm::transaction placeholder(group);
    placeholder.start();
    placeholder.abort();
    change(writer);
    writer.commit();
    reader.start();
  }

  estm::transaction_group group{estm::protocol::tl2};
  estm::var<int> x{group, 0};
  estm::var<int> y{group, 0};
};

TEST_CASE_METHOD(lazy_group, "under TL2 a thread that uses only what it wrote itself never moves the clock") {
  estm::map<int, int> table{group};
  estm::queue<int> line{group};
  const auto work = [&](estm::transaction& tx) {
    const int round = ++x.openRW(tx);
    CHECK(x.test(tx, [round](int value) { return value == round; }));
    CHECK(table.contains(tx, round - 1) == (round != 1));
    table.try_emplace(tx, round, 0);
    line.push(tx, round);
    CHECK(line.test_size(tx, [round](std::size_t size) { return std::cmp_equal(size, round); }));
  };
  const auto before = clock();
  for (int round = 0; round != 40; ++round) estm::atomically(group, work);
  CHECK(clock() == before);
  CHECK(group.stats().aborts == 0);
}

TEST_CASE_METHOD(lazy_group, "under TL2 a thread sees all of its own commit, however large") {
  std::deque<estm::var<int>> many;
  while (many.size() != 2000) many.emplace_back(group, 0);
  for (int round = 0; round != 3; ++round) {
    int wrong = 0;
    estm::atomically(group, [&](estm::transaction& tx) {
      for (estm::var<int>& each : many) wrong += each.openRW(tx)++ != round ? 1 : 0;
    });
    CHECK(wrong == 0);
  }
  CHECK(group.stats().aborts == 0);
}

TEST_CASE_METHOD(lazy_group, "under TL2 a read that cannot move the snapshot throws, and never shows the past") {
  estm::transaction reader(group);
  commit_before(reader, [&](estm::transaction& tx) { y.set(tx, 1); });
  REQUIRE(x.get(reader) == 0);
  if (GENERATE(false, true)) {
    store_elsewhere(x, 1);
    CHECK_THROWS_AS(y.get(reader), estm::abort_exception);
    CHECK_THROWS_AS(y.test(reader, [](int value) { return value == 1; }), estm::abort_exception);
    CHECK_FALSE(reader.try_commit());
  } else {
    CHECK(y.get(reader) == 1);
    CHECK(reader.try_commit());
  }
}

TEST_CASE_METHOD(lazy_group, "under TL2 a change that reads nothing hides no earlier commit from the next lookup") {
  estm::priority_queue<int> sorted{group};
  estm::transaction reader(group);
  commit_before(reader, [&](estm::transaction& tx) { sorted.push(tx, 9); });
  sorted.push(reader, 1);
  CHECK(sorted.top(reader) == 9);
}

TEST_CASE_METHOD(lazy_group, "under TL2 a search goes on moving its snapshot while other keys keep changing") {
  struct interrupted {
    bool operator()(int a, int b) const { return (*before)(), a < b; }
    const std::function<void()>* before;
  };
  std::function<void()> interrupt = [] {};
  estm::map<int, int, interrupted> table(group, interrupted{&interrupt});
  const auto insert = [&](int key) {
    estm::atomically(group, [&](estm::transaction& tx) { table.try_emplace(tx, key, key); });
  };
  for (int key = 0; key != 100; ++key) insert(key);
  int rivals = 0;
  bool is_rival = false;
  interrupt = [&] {
    if (is_rival || rivals == 200) return;
    is_rival = true;
    elsewhere([&] { estm::atomically(group, [&](estm::transaction& tx) { table.at(tx, 51) = ++rivals; }); });
    is_rival = false;
  };
  estm::transaction reader(group);
  reader.start();
  CHECK((table.contains(reader, 50) && rivals == 200 && reader.try_commit()));
}

TEST_CASE_METHOD(lazy_group, "under TL2 read_only can follow an iterator that a later commit hands it") {
  estm::map<int, int> table(group, {{1, 1}});
  estm::read_only(group, [&](estm::transaction& tx) {
    estm::map<int, int>::const_iterator young;
    elsewhere([&] {
      young = estm::atomically(group, [&](estm::transaction& t) { return table.try_emplace(t, 7, 7).first; });
    });
    CHECK(young.deref(tx).second == 7);
  });
}

TEST_CASE_METHOD(lazy_group, "under TL2 a kept iterator makes no attempt depend on the state before it began") {
  estm::unordered_map<int, int, weak_hash<1>> table(group, {{1, 10}});
  const auto kept = estm::read_only(group, [&](estm::transaction& tx) { return table.find(tx, 1); });
  estm::transaction user(group);
  commit_before(user, [&](estm::transaction& tx) { table.try_emplace(tx, 2, 20); });
  CHECK(++kept.deref(user).second == 11);
  CHECK(user.try_commit());
}

TEST_CASE_METHOD(lazy_group, "under TL2 read_only and a snapshot have every finished commit, and never abort") {
  store_elsewhere(x, 1);
  const estm::snapshot held(group);
  store_elsewhere(y, 1);
  const auto both = [&](estm::transaction& tx) {
    const int first = y.get(tx);
    store_elsewhere(x, 2);
    store_elsewhere(y, 2);
    return std::tuple(x.get(tx), first, y.get(tx));
  };
  CHECK(estm::read_only(group, both) == std::tuple(1, 1, 1));
  CHECK(held.read(both) == std::tuple(1, 0, 0));
}

}  // namespace

}  // namespace test
