// Plain entries lie in the nodes of a map or hash table, and must behave as if each were an object of its own.

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/invariants.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <string>
#include <thread>
#include <utility>

using estm::transaction;
using test::committed;
using test::committed_numbers;
using test::group;
using test::numbers;

namespace {

using dense_tree = estm::map<int, int>;
using dense_table = estm::unordered_map<int, int>;

template <class Map>
int value_of(const Map& map, int key) {
  return estm::read_only(group(), [&](transaction& tx) { return map.at(tx, key); });
}

// It names its own container's types while it is incomplete.
struct chained {
  estm::map<int, chained>::const_iterator previous;
  estm::unordered_map<int, chained>::const_iterator twin;
};

struct family {
  estm::unordered_set<family, test::weak_hash<2>>::const_iterator parent;
};

}  // namespace

TEST_CASE("only small plain entries whose keys refer to nothing lie in place") {
  using estm::detail::fits_in_place;
  using estm::detail::map_kind;
  STATIC_REQUIRE((fits_in_place<map_kind<std::pair<int, char>, double>> && fits_in_place<map_kind<bool, void*>>));
  STATIC_REQUIRE(!(fits_in_place<map_kind<const char*, int>> || fits_in_place<map_kind<int, std::string>> ||
                   fits_in_place<map_kind<int, chained>> || fits_in_place<map_kind<int, family>>));
}

TEMPLATE_TEST_CASE("references to plain entries outlast the transaction's own insertions, splits and erasures", "",
                   dense_tree, dense_table) {
  TestType map{group()};
  test::fill(map, 3);
  committed([&](transaction& tx) {
    const int& read = map.ro(tx).at(0);
    int& opened = map.at(tx, 1);
    map.try_emplace(tx, 5, 5);
    const int& inserted = map.ro(tx).at(5);
    int& made = map.rw(tx)[6];
    for (int key = 10; key != 400; ++key) map.try_emplace(tx, key, key);
    CHECK((&map.ro(tx).at(0) == &read && &map.at(tx, 1) == &opened));
    CHECK((&map.ro(tx).at(5) == &inserted && &map.at(tx, 6) == &made));
    for (int key = 10; key != 400; ++key) map.erase(tx, key);
    map.insert_or_assign(tx, 1, 11);
    CHECK((read == 0 && opened == 11 && inserted == 5));
    ++opened;
    made = 60;
  });
  CHECK((value_of(map, 1) == 12 && value_of(map, 5) == 5 && value_of(map, 6) == 60));
}

TEMPLATE_TEST_CASE("a reference follows its entry through a merge with either layout", "", dense_table,
                   (estm::rb_map<int, int>)) {
  dense_tree first{group(), {{1, 1}, {2, 2}}};
  TestType second{group(), {{3, 3}, {4, 4}}};
  const bool comes_back = GENERATE(false, true);
  committed([&](transaction& tx) {
    int& one = first.at(tx, 1);
    int& three = second.at(tx, 3);
    second.merge(tx, first);
    if (comes_back) first.merge(tx, second);
    one = 10;
    three = 30;
  });
  const auto check = [](const auto& map) {
    CHECK((value_of(map, 1) == 10 && value_of(map, 2) == 2 && value_of(map, 3) == 30 && value_of(map, 4) == 4));
  };
  comes_back ? check(first) : check(second);
}

TEMPLATE_TEST_CASE("a plain entry that was read keeps its address, and is still checked, after others move it",
                   "[commuting]", dense_tree, dense_table) {
  const bool is_overwritten = GENERATE(false, true);
  TestType map{group()};
  test::fill(map, 3);
  estm::array<int, 3> later{group()};
  transaction tx(group());
  tx.start();
  if (GENERATE(false, true)) map.try_emplace(tx, -1, 0);  // The read is then through the draft.
  const int* const first = &map.ro(tx).at(1);
  for (int round = 1; round != 3; ++round) {
    const auto mark = static_cast<std::size_t>(round);
    committed([&](transaction& rival) {
      for (int i = 0; i != 50; ++i) map.try_emplace(rival, (100 * round) + i, 0);
      ++map.at(rival, 2);
      later.at(rival, mark) = round;
    });
    CHECK((later.ro(tx)[mark] == round && &map.ro(tx).at(1) == first));
  }
  ++map.at(tx, 0);
  committed([&](transaction& rival) { ++map.at(rival, is_overwritten ? 1 : 2); });
  CHECK(tx.try_commit() != is_overwritten);
  CHECK((value_of(map, 0) == (is_overwritten ? 0 : 1) && value_of(map, 2) == (is_overwritten ? 4 : 5)));
}

TEMPLATE_TEST_CASE("write skew between entries of one node is caught", "[overlapping]", dense_tree, dense_table) {
  TestType map{group()};
  test::fill(map, 2);
  transaction first(group());
  transaction second(group());
  first.start();
  second.start();
  map.insert_or_assign(first, 0, map.ro(first).at(1) + 5);
  for (const auto& [key, value] : map.ro(second)) {
    if (key == 0) map.at(second, 1) = value + 5;
  }
  CHECK(first.try_commit() != second.try_commit());
}

TEMPLATE_TEST_CASE("a raw iterator to a plain entry finds it again, and says when it is gone or too young",
                   "[commuting][reads_on]", dense_tree, dense_table) {
  TestType map{group()};
  transaction older(group());
  older.start();
  estm::var<int> read{group(), 0};
  read.set(older, read.get(older) + 1);
  typename TestType::iterator kept;
  committed([&](transaction& tx) { kept = map.try_emplace(tx, 7, 7).first, read.set(tx, 5); });
  CHECK(kept.deref(older).second == 7);
  CHECK_FALSE(older.try_commit());

  for (int key = 10; key != 100; ++key) committed([&](transaction& tx) { map.try_emplace(tx, key, key); });
  committed([&](transaction& tx) { CHECK((++kept.deref(tx).second == 8 && kept == map.find(tx, 7))); });
  committed([&](transaction& tx) {
    map.erase(tx, kept);
    CHECK(test::refused("erased", [&] { kept.deref(tx); }));
  });
  committed([&](transaction& tx) { CHECK(test::refused("erased", [&] { kept.preincrement(tx); })); });
}

TEMPLATE_TEST_CASE("a raw iterator reads on from its attempt's snapshot when another has erased the entry",
                   "[commuting][reads_on]", dense_tree, dense_table) {
  TestType map{group()};
  typename TestType::iterator kept;
  committed([&](transaction& tx) { kept = map.try_emplace(tx, 7, 7).first; });
  transaction older(group());
  older.start();
  committed([&](transaction& tx) { map.erase(tx, 7); });
  CHECK(kept.deref(older).second == 7);
  CHECK_FALSE(older.try_commit());
}

TEMPLATE_TEST_CASE("a plain entry that an undone block opened has the same address when it is opened again", "",
                   dense_tree, dense_table) {
  TestType map{group(), {{1, 1}}};
  estm::atomically(group(), [&](transaction& tx) {
    int* first = nullptr;
    for (int round = 0; round != 2; ++round) {
      test::undone(group(), [&](transaction& inner) {
        int& value = map.at(inner, 1);
        CHECK((++value == 2 && (round == 0 || &value == first)));
        first = &value;
      });
    }
    CHECK((&map.at(tx, 1) == first && *first == 1));
    *first = 5;
  });
  CHECK(value_of(map, 1) == 5);
}

TEST_CASE("a hash table holds keys that do not equal themselves, as std:: does") {
  estm::unordered_set<double> set{group()};
  for (int i = 0; i != 2; ++i)
    committed([&](transaction& tx) { set.insert(tx, std::numeric_limits<double>::quiet_NaN()); });
  committed([&](transaction& tx) {
    set.insert(tx, 1);
    CHECK(estm::erase_if(set.rw(tx), [](double each) { return std::isnan(each); }) == 2);
  });
}

TEMPLATE_TEST_CASE("retry wakes for the plain entry that was read", "", dense_tree, dense_table) {
  TestType map{group()};
  test::fill(map, 2, 0);
  std::thread sleeper([&] {
    estm::atomically(group(), [&](transaction& tx) {
      if (map.ro(tx).at(0) == 0) estm::retry(tx);
      map.at(tx, 0) *= 2;
    });
  });
  test::wait_for_sleepers(group());
  estm::atomically(group(), [&](transaction& tx) { map.at(tx, 0) = 4; });
  sleeper.join();
  CHECK(value_of(map, 0) == 8);
}

TEST_CASE("a hash table grows on request, beside other work, and erasing never lowers its bucket count",
          "[commuting]") {
  dense_table map{group()};
  const auto buckets = [&] {
    return estm::read_only(group(), [&](transaction& tx) {
      return estm::detail::index_access::of(tx, map).high_water(estm::detail::context_of(tx));
    });
  };
  transaction inserting(group());
  inserting.start();
  map.try_emplace(inserting, 1, 1);
  committed([&](transaction& tx) { map.reserve(tx, 2000); });
  CHECK(inserting.try_commit());
  const std::size_t reserved = buckets();
  test::fill(map, 1990);
  CHECK(buckets() == reserved);

  test::fill(map, 5000);
  committed([&](transaction& tx) {
    const std::size_t count = map.bucket_count(tx);
    map.rehash(tx, count);
    estm::erase_if(map.rw(tx), [](const auto& each) { return each.first != 77; });
    CHECK((count > reserved && map.bucket_count(tx) == count));
  });
  CHECK(committed_numbers(map) == numbers{77});
}

TEST_CASE("equal keys of a multimap are in the order of their commits, and their insertions commute", "[commuting]") {
  estm::multimap<int, int> map{group(), {{1, 0}, {2, 0}, {3, 0}}};
  numbers expected{0};
  for (int round = 1; round != 40; ++round) {
    transaction slow(group());
    slow.start();
    map.emplace(slow, 2, 2 * round);
    committed([&](transaction& tx) { map.insert(tx, {2, (2 * round) - 1}); });
    CHECK(slow.try_commit());
    expected.insert(expected.end(), {(2 * round) - 1, 2 * round});
  }
  committed([&](transaction& tx) {
    auto view = map.rw(tx);
    const auto [first, last] = view.equal_range(2);
    CHECK(std::equal(first, last, expected.begin(), expected.end(), [](auto& a, int b) { return a.second == b; }));
    CHECK((view.erase(std::next(first, 40))->second == 41 && std::prev(last)->second == 78));
    CHECK((view.find(2) == first && view.erase(2) == 78 && view.size() == 2));
  });
}
