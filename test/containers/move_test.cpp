#include "containers/twin.hpp"
#include "support/engine.hpp"

#include <estm/counter.hpp>

#include <algorithm>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

using estm::transaction;
using test::committed;
using test::committed_numbers;
using test::group;
using test::numbers;
using test::refused;

namespace {

struct holder {
  holder() { later = estm::list<int>{3}; }

  estm::var<int> number{1};
  estm::list<int> first{2};
  estm::list<int> later;
};

}  // namespace

template <>
struct estm::tm_traits<holder> {
  static constexpr bool is_composed = true;
};

static_assert(!std::is_assignable_v<estm::var<int>&, int> && !std::is_assignable_v<estm::counter<int>&, int>);
static_assert(!std::is_assignable_v<estm::vector<int>&, std::initializer_list<int>>);
static_assert(!std::is_assignable_v<estm::set<int>&, std::initializer_list<int>>);

TEMPLATE_TEST_CASE("a move takes a container's contents and group, and leaves it empty and usable", "",
                   estm::vector<int>, estm::list<int>, (estm::map<int, int>), (estm::unordered_map<int, int>),
                   estm::queue<int>) {
  TestType source{group()};
  test::fill(source, 3);
  const numbers before = committed_numbers(source);
  TestType built(std::move(source));
  TestType assigned;
  assigned = std::move(built);
  TestType& same = assigned;
  assigned = std::move(same);
  CHECK((before.size() == 3 && committed_numbers(assigned) == before && committed_numbers(built).empty()));
  test::fill(source, 1);
  CHECK(committed_numbers(source).size() == 1);
  assigned = std::move(source);
  CHECK(committed_numbers(assigned).size() == 1);
}

TEST_CASE("a move keeps iterators, settings and the writes of a running transaction") {
  estm::list<int> source{group(), {1}};
  committed([&](transaction& tx) {
    const auto first = source.cbegin(tx);
    source.push_back(tx, 2);
    estm::list<int> taken(std::move(source));
    CHECK((first == taken.cbegin(tx) && first.deref(tx) == 1));
    source = std::move(taken);
  });
  CHECK(committed_numbers(source) == numbers{1, 2});

  estm::queue<int> bounded;
  bounded = estm::queue<int>{group(), estm::capacity{1}};
  CHECK((bounded.capacity() == 1 && bounded.try_push(1) && !bounded.try_push(2)));

  estm::array<int, 2> pair{group(), {1, 2}};
  estm::array<int, 2> other;
  other = std::move(pair);
  CHECK((committed_numbers(other) == numbers{1, 2} && committed_numbers(pair) == numbers{0, 0}));
}

TEST_CASE("a var that has been moved from can be assigned to, and refuses all else") {
  const auto token = std::make_shared<int>();
  std::vector<estm::var<std::shared_ptr<int>>> all;
  for (int i = 0; i != 9; ++i) all.emplace_back(group(), i == 1 ? nullptr : token);
  all.erase(all.begin());
  auto taken = std::move(all.back());
  CHECK((all.front().load() == nullptr && taken.load() == token));
  CHECK(refused("after a move", [&] { std::ignore = all.back().load(); }));
  committed([&](transaction& tx) { CHECK(refused("after a move", [&] { all.back().set(tx, token); })); });
  all.back() = std::move(taken);
  CHECK(all.back().load() == token);
  all.clear();
  group().synchronize();
  CHECK(token.use_count() == 1);

  estm::counter<long> sum{group(), 2};
  const estm::counter<long> moved(std::move(sum));
  CHECK((moved.load() == 2 && refused("after a move", [&] { sum.add(1); })));
}

TEST_CASE("nothing is moved into or out of a shared element") {
  estm::vector<holder> holders(group(), 2);
  estm::var<estm::list<int>> boxed{group()};
  committed([&](transaction& tx) {
    holder& inside = holders.at(tx, 0);
    estm::list<int> local(tx, {9});
    const auto is_refused = [](auto action) { return refused("inside a shared element", action); };
    CHECK(is_refused([&] { const estm::list<int> taken(std::move(inside.first)); }));
    CHECK(is_refused([&] { const estm::var<int> taken(std::move(inside.number)); }));
    CHECK(is_refused([&] { local = std::move(inside.later); }));
    CHECK(is_refused([&] { inside.first = std::move(local); }));
    CHECK(is_refused([&] { boxed.openRW(tx) = std::move(local); }));
    CHECK(is_refused([&] { std::swap(inside, holders.at(tx, 1)); }));
    CHECK(is_refused([&] { holders.push_back(tx, std::move(inside)); }));
    CHECK((inside.number.get(tx) == 1 && inside.first.front(tx) == 2 && inside.later.front(tx) == 3));
    CHECK((local.front(tx) == 9 && holders.size(tx) == 2));
  });
}

TEST_CASE("a container of the same group can be moved into a new element, even one that is undone") {
  estm::vector<estm::list<int>> lists{group()};
  estm::list<int> foreign{1};
  estm::atomically(group(), [&](transaction& tx) {
    CHECK(refused("another group", [&] { lists.push_back(tx, std::move(foreign)); }));
    estm::list<int> lost(tx, {1});
    test::undone(group(), [&](transaction& inner) { lists.push_back(inner, std::move(lost)); });
    lists.push_back(tx, estm::list<int>(tx, {2, 3}));
  });
  committed([&](transaction& tx) {
    CHECK((lists.size(tx) == 1 && test::numbers_in(lists.ro(tx)[0]) == numbers{2, 3}));
    CHECK(refused("inside a shared element", [&] { foreign = std::move(lists.at(tx, 0)); }));
  });
  CHECK(estm::read_only([&](transaction& tx) { return foreign.size(tx); }) == 1);
}
