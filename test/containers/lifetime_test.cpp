// How long views, elements and a constructor's work last.

#include "support/catch.hpp"
#include "support/containers.hpp"
#include "support/engine.hpp"
#include "support/tracked.hpp"

#include <iterator>
#include <numeric>
#include <optional>
#include <sstream>
#include <vector>

using estm::transaction;
using test::committed;
using test::committed_numbers;
using test::group;
using test::numbers;
using test::numbers_in;
using test::tracked;

namespace {

// A composed type in the thesis's style, which may also count itself in shared data.
struct badge {
  badge(transaction& tx, int number) : part(estm::shared<int>::construct(tx, number)) {
    if (issued != nullptr) ++issued->openRW(tx);
  }
  void destroy(transaction& tx) const { part->destroy(tx); }

  static inline estm::var<int>* issued = nullptr;
  estm::shared<int>* part;
};

struct shelf {
  estm::list<int> items{1, 2};
};

}  // namespace

template <class T>
  requires std::same_as<T, badge> || std::same_as<T, shelf>
struct estm::tm_traits<T> {
  static constexpr bool is_composed = true;
};

TEST_CASE("every way to a nested container gives one view, which lasts until the transaction ends") {
  estm::map<int, estm::list<int>> orders{group()};
  estm::atomically(group(), [&](transaction& tx) {
    std::vector<estm::listRW<int>*> kept;
    for (int key = 0; key != 40; ++key) {
      // The nested block's transaction, and the view of the map, are gone before the list is used.
      kept.push_back(estm::atomically(group(), [&](transaction& inner) { return &orders.rw(inner)[key]; }));
    }
    for (int key = 0; auto* each : kept) each->push_back(key++);
    auto all = orders.rw(tx);
    auto& first = all.find(1)->second;
    auto& second = all.find(2)->second;
    CHECK((first.front() == 1 && second.front() == 2));
    CHECK((&all[7] == kept[7] && &all.at(7) == kept[7] && &all.find(1)->second == &first));
    for (auto& [key, list] : all) list.push_back(-key);
  });
  estm::read_only(group(), [&](transaction& tx) {
    auto& third = orders.ro(tx).at(3);
    for (auto& [key, list] : orders.ro(tx)) CHECK(numbers_in(list) == numbers{key, -key});
    CHECK(numbers_in(third) == numbers{3, -3});
    third = orders.ro(tx).at(4);
    CHECK((orders.ro(tx).at(3).front() == 3 && third.front() == 4));
  });

  estm::list<estm::vector<int>> rows{group()};
  committed([&](transaction& tx) {
    auto& row = rows.rw(tx).emplace_back();
    CHECK((&rows.rw(tx).front() == &row && &rows.rw(tx).back() == &row && &*rows.rw(tx).begin() == &row));
  });
}

TEST_CASE("a view or an iterator that outlives its outermost block says so, even inside a later one") {
  estm::map<int, estm::list<int>> orders{group()};
  estm::queue<int> jobs{group()};
  const auto list = estm::atomically(group(), [&](transaction& tx) { return orders.rw(tx)[1]; });
  auto at = estm::read_only(group(), [&](transaction& tx) { return orders.ro(tx).begin(); });
  std::optional<estm::queueRW<int>> queue;
  test::undone(group(), [&](transaction& tx) { queue.emplace(tx, jobs); });
  const auto check_all = [&] {
    CHECK(test::refused("had ended", [&] { std::ignore = list.size(); }));
    CHECK(test::refused("had ended", [&] { std::ignore = at->first; }));
    CHECK(test::refused("had ended", [&] { ++at; }));
    CHECK(test::refused("had ended", [&] { queue->push(1); }));
  };
  check_all();
  estm::atomically(group(), [&](transaction& tx) {
    CHECK(at.base().deref(tx).first == 1);
    CHECK(orders.ro(tx).size() == 1);
    check_all();
  });
}

TEST_CASE("elements moved into a local container outlive a reader that began before the commit",
          "[commuting][reads_on]") {
  const auto check = [](auto& source, auto take) {
    test::fill(source, 3);
    group().synchronize();
    const long before = tracked::live;
    transaction taker(group());
    transaction reader(group());
    taker.start();
    {
      std::remove_reference_t<decltype(source)> local(taker);
      take(local.rw(taker), source.rw(taker));
    }
    reader.start();
    CHECK(source.size(reader) == 3);
    taker.commit();
    for (int i = 0; i != 3; ++i) const estm::var<tracked> collects{group()};
    CHECK(numbers_in(source.ro(reader)) == numbers{0, 1, 2});
    CHECK(tracked::live >= before);
    reader.abort();
    group().synchronize();
    CHECK(tracked::live == before - 3);
  };
  estm::list<tracked> list{group()};
  check(list, [](auto to, auto from) { to.splice(to.end(), from); });
  check(list, [](auto to, auto from) { to.swap(from); });
  estm::map<int, tracked> map{group()};
  check(map, [](auto to, auto from) { to.merge(from); });
  check(map, [](auto to, auto from) { to.swap(from); });
}

TEMPLATE_TEST_CASE("a container has its first elements for all, whatever becomes of the block it was made in", "",
                   estm::vector<int>, estm::deque<int>, estm::list<int>, estm::set<int>, estm::rb_set<int>,
                   estm::unordered_set<int>) {
  const bool in_read_only = GENERATE(false, true);
  numbers given(100);
  std::iota(given.begin(), given.end(), 0);
  numbers expected = given;
  if (test::keyed<TestType>) given.push_back(7);
  std::optional<TestType> made;
  const auto make = [&](transaction& tx) {
    made.emplace(group(), given.begin(), given.end());
    CHECK(numbers_in(tx, *made) == expected);
    numbers seen_elsewhere;
    test::elsewhere([&] { seen_elsewhere = committed_numbers(*made); });
    CHECK(seen_elsewhere == expected);
    if (!in_read_only) test::add(made->rw(tx), 100);
  };
  in_read_only ? estm::read_only(group(), make) : test::undone(group(), make);
  CHECK(committed_numbers(*made) == expected);
  committed([&](transaction& tx) { test::add(made->rw(tx), 100); });
  expected.push_back(100);
  CHECK(committed_numbers(*made) == expected);
  CHECK(estm::read_only(group(), [&](transaction& tx) { return made->size(tx); }) == expected.size());
}

TEST_CASE("a multiset and a priority queue keep their first elements when their block is undone") {
  const numbers given{2, 3, 2};
  std::optional<estm::multiset<int>> set;
  std::optional<estm::priority_queue<int>> heap;
  test::undone(group(), [&](transaction& /*tx*/) {
    set.emplace(group(), given.begin(), given.end());
    heap.emplace(group(), given.begin(), given.end());
  });
  CHECK(committed_numbers(*set) == numbers{2, 2, 3});
  committed([&](transaction& tx) { CHECK(heap->drain(tx) == numbers{3, 2, 2}); });
}

TEST_CASE("a snapshot that is older than a container sees its first elements", "[commuting]") {
  transaction early(group());
  early.start();
  estm::var<int>{group()}.store(1);
  const estm::list<int> later(group(), {1, 2});
  CHECK(numbers_in(later.ro(early)) == numbers{1, 2});
  CHECK(early.try_commit());
}

TEST_CASE("a container keeps its first elements when the attempt that it is made in is doomed") {
  std::optional<estm::list<int>> made;
  estm::atomically(group(), [&](transaction& tx) {
    if (made) return;
    CHECK_THROWS_AS(estm::or_else(tx, [](transaction&) { throw estm::abort_exception(); }), estm::abort_exception);
    made.emplace(group(), 2U, 9);
  });
  CHECK(committed_numbers(*made) == numbers{9, 9});
}

TEST_CASE("what lies inside the first elements outlasts an undone block too") {
  std::optional<estm::list<shelf>> shelves;
  std::optional<estm::list<badge>> badges;
  std::optional<estm::var<estm::list<int>>> boxed;
  std::optional<estm::list<int>> named;
  const numbers serials{5, 6};
  test::undone(group(), [&](transaction& tx) {
    shelves.emplace(group(), 2U);
    badges.emplace(group(), serials.begin(), serials.end());
    boxed.emplace(group(), 2U, 9);
    named.emplace(tx, 2U, 9);
  });
  committed([&](transaction& tx) {
    CHECK(numbers_in(shelves->back(tx).items.ro(tx)) == numbers{1, 2});
    CHECK(badges->back(tx).part->openRO(tx) == 6);
    CHECK(numbers_in(boxed->openRO(tx).ro(tx)) == numbers{9, 9});
    CHECK(named->empty(tx));
  });
}

TEST_CASE("first elements whose constructors write to shared data are made once, as a part of the block") {
  estm::var<int> issued{group(), 0};
  badge::issued = &issued;
  std::optional<estm::list<badge>> badges;
  const auto make = [&](transaction& /*tx*/) {
    std::istringstream once("5 6");
    badges.emplace(group(), std::istream_iterator<int>(once), std::istream_iterator<int>());
  };
  const auto count = [&] { return estm::read_only(group(), [&](transaction& tx) { return badges->size(tx); }); };
  test::undone(group(), make);
  CHECK((issued.load() == 0 && count() == 0));
  estm::atomically(group(), make);
  CHECK((issued.load() == 2 && count() == 2));
  CHECK(test::refused("read_only", [&] { estm::read_only(group(), make); }));
  badge::issued = nullptr;
}
