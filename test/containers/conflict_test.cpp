#include "support/catch.hpp"
#include "support/invariants.hpp"
#include "support/threads.hpp"

#include <boost/random/mersenne_twister.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <initializer_list>
#include <iterator>
#include <stdexcept>
#include <tuple>

using estm::transaction;
using test::group;
using test::numbers;

namespace {

using int_map = estm::map<int, int>;
using rb_int_map = estm::rb_map<int, int>;
using tiny_int_set = test::tiny_set<int>;

enum relation {
  independent,  // Both commit, in either order.
  outdated,     // The first transaction fails if the second commits before it.
  exclusive,    // Whichever commits later fails.
};

// Two transactions that overlap, on a container of `size` elements 0, 10, 20 and so on.
template <class C>
struct race {
  const char* name;
  int size;
  relation expected;
  void (*first)(test::view_of<C>);
  void (*second)(test::view_of<C>);
};

template <class C>
void check_race(const race<C>& row, std::size_t winner) {
  CAPTURE(row.name, winner);
  const std::array bodies{row.first, row.second};
  const std::size_t later = 1 - winner;
  C raced{group()};
  C serial{group()};
  test::fill(raced, row.size, 10);
  test::fill(serial, row.size, 10);

  // Each also writes a var of its own: a transaction that only reads could commit in the past.
  std::array<estm::var<int>, 2> marks{estm::var<int>(group()), estm::var<int>(group())};
  std::array<transaction, 2> running{transaction(group()), transaction(group())};
  for (std::size_t i = 0; i != 2; ++i) {
    running[i].start();
    bodies[i](raced.rw(running[i]));
    marks[i].set(running[i], 1);
  }
  REQUIRE(running[winner].try_commit());
  const bool both = running[later].try_commit();
  if (row.expected != outdated || later == 0) CHECK(both == (row.expected == independent));

  test::committed([&](transaction& tx) {
    bodies[winner](serial.rw(tx));
    if (both) bodies[later](serial.rw(tx));
    test::check_invariants(tx, raced);
  });
  CHECK(test::committed_numbers(raced) == test::committed_numbers(serial));
}

template <class C>
void check_races(std::initializer_list<race<C>> rows) {
  for (const race<C>& row : rows) {
    check_race(row, 0);
    check_race(row, 1);
  }
}

template <class T>
void use(const T& /*result*/) {}

}  // namespace

// clang-format off
TEMPLATE_TEST_CASE("size, empty and iteration conflict only with a change to their answer", "[commuting]",
                   int_map, rb_int_map, estm::list<int>, estm::vector<int>) {
  using V = test::view_of<TestType>;
  const auto size = [](V v) { use(v.size()); };
  const auto empty = [](V v) { use(v.empty()); };
  const auto scan = [](V v) { use(test::numbers_in(v)); };
  const auto add = [](V v) { test::add(v, 1000); };
  const auto erase = [](V v) { v.erase(v.cbegin()); };
  check_races<TestType>({
      {"size, insertion", 3, outdated, size, add},
      {"size, erasure", 3, outdated, size, erase},
      {"empty, first insertion", 0, outdated, empty, add},
      {"empty, last erasure", 1, outdated, empty, erase},
      {"empty, later insertion", 1, independent, empty, add},
      {"empty, erasure that leaves some", 2, independent, empty, erase},
      {"scan, insertion", 40, outdated, scan, add},
      {"scan of nothing, insertion", 0, outdated, scan, add},
      {"scan, scan", 40, independent, scan, scan},
      {"clear, insertion", 3, outdated, [](V v) { v.clear(); }, add},
      {"one element erased twice", 3, exclusive, erase, erase},
      {"moving a write iterator, scan", 5, independent, scan, [](V v) { use(std::next(v.begin(), 3) == v.end()); }},
  });
}

TEMPLATE_TEST_CASE("a lookup conflicts with a phantom", "[commuting]", int_map, rb_int_map, tiny_int_set) {
  using V = test::view_of<TestType>;
  for (const int size : {0, 3, 100}) {
    const auto add = [](V v) { test::add(v, 15); };
    check_races<TestType>({
        {"contains", size, outdated, [](V v) { use(v.contains(15)); }, add},
        {"find", size, outdated, [](V v) { use(v.find(15)); }, add},
        {"erase of an absent key", size, outdated, [](V v) { v.erase(15); }, add},
        {"lower_bound", size, outdated, [](V v) { use(v.lower_bound(11)); }, add},
        {"upper_bound", size, outdated, [](V v) { use(v.upper_bound(10)); }, add},
        {"begin", size, outdated, [](V v) { use(v.begin()); }, [](V v) { test::add(v, -1); }},
        {"one key inserted twice", size, exclusive, add, add},
        {"write skew", size, exclusive, [](V v) { if (!v.contains(5)) test::add(v, 905); },
                                        [](V v) { if (!v.contains(905)) test::add(v, 5); }},
    });
  }
  check_races<TestType>({
      {"present key, erasure", 100, outdated, [](V v) { use(v.contains(500)); }, [](V v) { v.erase(500); }},
      {"last element", 100, outdated, [](V v) { use(std::prev(v.end())); }, [](V v) { test::add(v, 2000); }},
      {"step back", 100, outdated, [](V v) { use(std::prev(v.find(80))); }, [](V v) { test::add(v, 75); }},
      {"step forward", 100, outdated, [](V v) { use(std::next(v.find(70))); }, [](V v) { test::add(v, 75); }},
  });
}

TEMPLATE_TEST_CASE("a map's values are written apart from its structure", "[commuting]", int_map, rb_int_map) {
  using V = test::view_of<TestType>;
  const auto write = [](V v) { ++v[10]; };
  check_races<TestType>({
      {"two values", 3, independent, write, [](V v) { v.insert_or_assign(20, 1); }},
      {"lookups, value", 3, independent, [](V v) { use(v.find(10)), use(v.contains(10)), use(v.size()); }, write},
      {"one value", 3, exclusive, write, write},
      {"value, erasure", 3, exclusive, write, [](V v) { v.erase(10); }},
  });
}

TEST_CASE("keeping the size makes no two writers conflict", "[commuting]") {
  using V = test::view_of<int_map>;
  check_races<int_map>({
      {"insertions", 200, independent, [](V v) { v[15] = 1; }, [](V v) { v[1505] = 1; }},
      {"insertion, erasure", 200, independent, [](V v) { v[15] = 1; }, [](V v) { v.erase(1510); }},
  });
}

TEST_CASE("the two ends of a list of more than two elements do not conflict", "[commuting]") {
  using V = estm::listRW<int>;
  const auto push_front = [](V v) { v.push_front(-1); };
  const auto push_back = [](V v) { v.push_back(99); };
  const auto pop_front = [](V v) { if (!v.empty()) use(v.front()), v.pop_front(); };
  const auto pop_back = [](V v) { if (!v.empty()) use(v.back()), v.pop_back(); };
  check_races<estm::list<int>>({
      {"push, push", 3, independent, push_front, push_back},
      {"push, pop", 3, independent, push_front, pop_back},
      {"pop, push", 3, independent, pop_front, push_back},
      {"pop, pop", 3, independent, pop_front, pop_back},
      {"pops of the only element", 1, exclusive, pop_front, pop_back},
      {"pushes onto nothing", 0, exclusive, push_front, push_back},
      {"pops at one end", 3, exclusive, pop_front, pop_front},
  });
}

TEST_CASE("different elements of a vector do not conflict", "[commuting]") {
  using V = estm::vectorRW<int>;
  const auto write = [](V v) { ++v[1]; };
  check_races<estm::vector<int>>({
      {"neighbours", 4, independent, write, [](V v) { ++v.at(2); }},
      {"element, push that grows", 16, independent, write, [](V v) { v.push_back(1); }},
      {"element, pop", 4, independent, write, [](V v) { v.pop_back(); }},
      {"one element", 4, exclusive, write, write},
      {"element, its pop", 2, exclusive, write, [](V v) { v.pop_back(); }},
      {"element, shift", 4, outdated, write, [](V v) { v.insert(v.begin(), 7); }},
      {"bad index, push", 1, outdated, [](V v) { try { use(v.at(1)); } catch (const std::out_of_range&) { ++v[0]; } },
       [](V v) { v.push_back(1); }},
  });
}
// clang-format on

TEST_CASE("changing a nested container only reads its parent", "[commuting]") {
  estm::map<int, estm::list<int>> lists{group()};
  const bool reversed = GENERATE(false, true);
  test::committed([&](transaction& tx) {
    lists.rw(tx)[1] = {1, 2, 3};
    lists.rw(tx)[2] = {4};
  });
  std::array<transaction, 3> running{transaction(group()), transaction(group()), transaction(group())};
  for (transaction& each : running) each.start();
  lists.rw(running[0])[1].push_back(7);
  lists.rw(running[1]).at(1).pop_front();
  lists.rw(running[2]).find(2)->second.clear();
  for (std::size_t i = 0; i != 3; ++i) CHECK(running[reversed ? 2 - i : i].try_commit());

  running[0].start();
  CHECK(test::numbers_in(lists.ro(running[0]).at(1)) == numbers{2, 3, 7});
  CHECK(lists.ro(running[0]).at(2).empty());
  lists.rw(running[0])[1].push_back(8);
  test::committed([&](transaction& tx) { lists.erase(tx, 1); });
  CHECK_FALSE(running[0].try_commit());
}

TEMPLATE_TEST_CASE("an update, an erasure and an insertion of one key have a serial outcome", "[commuting]", int_map,
                   rb_int_map) {
  const bool updater_first = GENERATE(false, true);
  TestType map{group()};
  test::fill(map, 3);
  transaction updater(group());
  transaction inserter(group());
  updater.start();
  map.rw(updater).at(1) = 100;
  test::committed([&](transaction& tx) { map.erase(tx, 1); });
  inserter.start();
  CHECK(map.insert(inserter, {1, 2}).second);
  if (updater_first) CHECK_FALSE(updater.try_commit());
  CHECK(inserter.try_commit());
  if (!updater_first) CHECK_FALSE(updater.try_commit());
  CHECK(test::committed_numbers(map) == numbers{0, 10001, 2});
}

TEMPLATE_TEST_CASE("an attempt that has lost reads on from its snapshot", "[commuting][reads_on]", tiny_int_set,
                   rb_int_map, estm::list<int>, estm::vector<int>) {
  TestType container{group()};
  test::fill(container, 50);
  const numbers before = test::committed_numbers(container);
  transaction loser(group());
  loser.start();
  REQUIRE(container.size(loser) == 50);
  test::committed([&](transaction& tx) { container.clear(tx); });
  CHECK(test::numbers_in(container.ro(loser)) == before);
  container.erase(loser, container.begin(loser));
  test::add(container.rw(loser), 99);
  test::check_invariants(loser, container);
  CHECK_FALSE(loser.try_commit());
  CHECK(test::committed_numbers(container).empty());
}

TEMPLATE_TEST_CASE("threads that move elements between two containers lose none", "", int_map, tiny_int_set, rb_int_map,
                   estm::list<int>, estm::vector<int>) {
  constexpr int count = 40;
  std::array<TestType, 2> sides{TestType(group()), TestType(group())};
  test::fill(sides[0], count);
  const numbers all = test::committed_numbers(sides[0]);
  std::atomic<int> torn{0};
  const auto audit = [&](transaction& tx) {
    numbers seen;
    for (const TestType& side : sides) {
      test::check_invariants(tx, side);
      for (const int each : test::numbers_in(side.ro(tx))) seen.push_back(each);
    }
    std::sort(seen.begin(), seen.end());
    if (seen != all) ++torn;
  };
  test::in_parallel(4, [&](int thread) {
    boost::random::mt19937 random(static_cast<unsigned>(thread));
    for (int i = 0; i != test::effort(600); ++i) {
      const unsigned choice = random();
      estm::atomically(group(), [&](transaction& tx) {
        auto from = sides[choice % 2].rw(tx);
        auto to = sides[1 - (choice % 2)].rw(tx);
        if (i % 50 == 0) swap(from, to);
        if (i % 20 == 0) audit(tx);
        auto at = from.cbegin();
        for (unsigned steps = choice / 2 % (count / 2); steps != 0 && at != from.cend(); --steps) ++at;
        if (at == from.cend()) return;
        test::add(to, test::number_of(*at));
        from.erase(at);
      });
      if (i % 20 == 10) estm::read_only(group(), audit);
    }
  });
  estm::read_only(group(), audit);
  CHECK(torn == 0);
}

TEST_CASE("an index into a vector stays good while another thread writes, pops and pushes there") {
  estm::vector<int> vector(group(), {0, 1});
  std::atomic<bool> done{false};
  std::atomic<int> failures{0};
  test::in_parallel(2, [&](int thread) {
    if (thread == 0) {
      for (int i = 0; i != test::effort(20'000); ++i) {
        estm::atomically(group(), [&](transaction& tx) { vector.back(tx) = 1; });
        estm::atomically(group(), [&](transaction& tx) {
          vector.pop_back(tx);
          vector.push_back(tx, 1);
        });
      }
      done = true;
    }
    while (!done) {
      try {
        if (estm::atomically(group(), [&](transaction& tx) { return vector.ro(tx)[1]; }) != 1) ++failures;
      } catch (const estm::usage_error&) {
        ++failures;
      }
    }
  });
  CHECK(failures == 0);
}
