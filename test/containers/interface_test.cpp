// The corners of the std:: interface: deduction, member types, overloads, and what a copy carries over.

#include "containers/twin.hpp"

#include <algorithm>
#include <concepts>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

using estm::transaction;
using test::committed;
using test::group;
using test::numbers;
using test::numbers_in;

namespace {

using entry = std::pair<const int, long>;
constexpr const int* ints = nullptr;
constexpr const entry* entries = nullptr;

static_assert(std::same_as<decltype(estm::vector{1, 2}), estm::vector<int>>);
static_assert(std::same_as<decltype(estm::deque(2, 'a')), estm::deque<char>>);
static_assert(std::same_as<decltype(estm::list(ints, ints)), estm::list<int>>);
static_assert(std::same_as<decltype(estm::array{1, 2}), estm::array<int, 2>>);
static_assert(std::same_as<decltype(estm::set{1, 2}), estm::set<int>>);
static_assert(std::same_as<decltype(estm::multiset({1}, std::greater<>())), estm::multiset<int, std::greater<>>>);
static_assert(std::same_as<decltype(estm::map{std::pair(1, 2L), std::pair(3, 4L)}), estm::map<int, long>>);
static_assert(std::same_as<decltype(estm::multimap(entries, entries)), estm::multimap<int, long>>);
static_assert(std::same_as<decltype(estm::unordered_map{entry(1, 2)}), estm::unordered_map<int, long>>);
static_assert(std::same_as<decltype(estm::unordered_set(ints, ints, 8)), estm::unordered_set<int>>);
static_assert(std::same_as<decltype(estm::priority_queue(ints, ints)), estm::priority_queue<int>>);

static_assert(std::same_as<estm::setRW<int>::reference, int&> && std::same_as<estm::setRW<int>::pointer, int*>);
static_assert(std::same_as<estm::map<int, long>::const_pointer, const entry*>);

// The overloads that only give errors do not make a container look like a range.
template <class C>
concept has_bare_members = requires(C& c) { c.size(); } || requires(C& c) { c.begin(); };
static_assert(!has_bare_members<estm::vector<int>> && !has_bare_members<estm::map<int, int>>);

struct by_step {
  int step;
  bool operator()(int a, int b) const { return a / step < b / step; }
};

struct hash_by_step {
  int step;
  std::size_t operator()(int a) const { return static_cast<std::size_t>(a / step); }
};

struct equal_by_step {
  int step;
  bool operator()(int a, int b) const { return a / step == b / step; }
};

// Its order is declared before it is complete, and is no operator.
struct term;

}  // namespace

template <>
struct std::less<term> {
  bool operator()(const term& a, const term& b) const;
};

namespace {

struct glossary {
  glossary();
  estm::map<term, int> terms;
};

// It converts from anything, and cannot be copied.
struct term {
  template <class T>
  term(const T& /*anything*/) : id(std::make_unique<std::size_t>(sizeof(T))) {}
  term(const term&) = delete;
  term(term&&) = default;

  std::unique_ptr<std::size_t> id;
};

glossary::glossary() : terms(group()) {}

}  // namespace

bool std::less<term>::operator()(const term& a, const term& b) const { return *a.id < *b.id; }

TEST_CASE("a key may be incomplete at first, move-only, and convertible from an iterator") {
  glossary all;
  committed([&](transaction& tx) { all.terms.try_emplace(tx, 'a', 1), all.terms.try_emplace(tx, 1.0, 2); });
  committed([&](transaction& tx) { CHECK_FALSE(all.terms.rw(tx).insert_or_assign(term('b'), 3).second); });
  committed([&](transaction& tx) {
    auto view = all.terms.rw(tx);
    CHECK((view.size() == 2 && view.cbegin()->second == 3));
    view.erase(view.begin());
    all.terms.erase(tx, all.terms.begin(tx));
    CHECK(view.empty());
  });
}

TEST_CASE("copying or assigning a view carries its comparator over, until that is undone") {
  estm::set<int, by_step> coarse(group(), {15}, by_step{10});
  const estm::set<int, by_step> fine(group(), {1, 2, 3}, by_step{1});
  test::aborted([&](transaction& tx) { coarse.rw(tx) = fine.ro(tx); });
  committed([&](transaction& tx) {
    CHECK((coarse.contains(tx, 11) && coarse.size(tx) == 1));
    auto view = coarse.rw(tx);
    view = fine.ro(tx);
    const estm::set<int, by_step> copy(tx, view);
    CHECK((numbers_in(view) == numbers{1, 2, 3} && copy.ro(tx) == view && copy.key_comp(tx).step == 1));
  });
  committed([&](transaction& tx) { CHECK((coarse.size(tx) == 3 && coarse.key_comp(tx).step == 1)); });
}

TEST_CASE("copying or assigning a hash table carries over its hash, equality and load factor") {
  using hashed = estm::unordered_set<int, hash_by_step, equal_by_step>;
  hashed coarse(group(), 1, {10}, {10});
  hashed fine(group(), {1, 2, 3}, 1, {1}, {1});
  committed([&](transaction& tx) {
    fine.max_load_factor(tx, 4);
    coarse.rw(tx) = fine.ro(tx);
    const hashed copy(fine.ro(tx));
    for (const auto view : {coarse.ro(tx), copy.ro(tx)}) {
      CHECK((view == fine.ro(tx) && view.hash_function().step == 1 && view.key_eq().step == 1));
      CHECK(view.max_load_factor() == 4);
    }
  });
}

TEST_CASE("a higher load factor renumbers no bucket") {
  estm::unordered_map<int, int> map{group()};
  test::fill(map, 100);
  committed([&](transaction& tx) {
    const std::size_t before = map.bucket_count(tx);
    map.max_load_factor(tx, 16);
    CHECK(map.bucket_count(tx) == before);
    CHECK((map.cbegin(tx, 0) == map.cbegin(tx) && map.cend(tx, before - 1) == map.cend(tx)));
  });
}

TEST_CASE("a map's value_compare takes what converts to its entries") {
  const estm::map<int, int> map(group(), {{1, 0}, {3, 0}});
  committed([&](transaction& tx) {
    const auto view = map.ro(tx);
    CHECK(std::lower_bound(view.begin(), view.end(), std::pair(2, 0), view.value_comp())->first == 3);
    CHECK((view.value_comp()({1, 9}, {2, 0}) && !view.value_comp()({2, 0}, *view.begin())));
  });
}

TEST_CASE("sequences are copied from views, and take the elements of temporaries") {
  const estm::array<int, 2> pair(group(), {1, 2});
  const numbers given{1, 3, 2};
  estm::priority_queue<int> sorted(group(), given.begin(), given.end());
  committed([&](transaction& tx) {
    const estm::array<int, 2> same(tx, pair.ro(tx));
    estm::list<int> list(tx, {1, 4});
    list.merge(tx, estm::list<int>(tx, {2}));
    list.splice(tx, list.end(tx), estm::list<int>(tx, list.ro(tx)));
    CHECK((same.ro(tx) == pair.ro(tx) && numbers_in(list.ro(tx)) == numbers{1, 2, 4, 1, 2, 4}));
    CHECK(sorted.drain(tx) == numbers{3, 2, 1});
  });
}
