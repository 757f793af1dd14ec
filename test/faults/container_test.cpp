#include "faults/trial.hpp"
#include "support/catch.hpp"
#include "support/invariants.hpp"
#include "support/operations.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

using estm::transaction;
using test::bad_copy;
using test::bad_move;

namespace {

template <class C>
class two_containers : public test::world {
 public:
  explicit two_containers(estm::transaction_group& group) : first_(group), second_(group) {
    estm::atomically(group, [&](transaction& tx) {
      if constexpr (test::fixed_size<C>) {
        first_.front(tx).value = 1;
        second_.back(tx).value = 2;
      } else {
        for (int i = 0; i != size; ++i) test::add(first_.rw(tx), 2 * i);
        for (const int each : {3, 4, 50}) test::add(second_.rw(tx), each);
      }
    });
  }

  void write_first(transaction& tx) override {
    for (C* container : {&first_, &second_}) {
      auto view = container->rw(tx);
      if constexpr (test::queued<C>) {
        view.discard();
        test::add(view, 39);
      } else {
        if constexpr (!test::fixed_size<C>) change_shape(view);
        for (auto it = view.begin(); it != view.end(); ++it) std::ignore = *it;
      }
    }
  }

  test::numbers inspect(transaction& tx) const override {
    test::numbers found;
    for (C* container : {&first_, &second_}) {
      test::check_invariants(tx, *container);
      for (const int each : test::numbers_in(tx, *container)) found.push_back(each);
      found.push_back(-1);
    }
    return found;
  }

  long run(transaction& tx, const test::operation<test::view_of<C>>& step, const test::arguments& with) {
    auto view = first_.rw(tx);
    auto other = second_.rw(tx);
    return step.run({with, view, other});
  }

 private:
  // One more element at the end splits a tiny tree up to its root, or a bucket or a full leaf, or makes a vector grow.
  static constexpr int size = test::sorted<C> ? 10 : 16;

  static void change_shape(test::view_of<C>& view) {
    test::add(view, 5);
    estm::erase_if(view, [&](const auto& each) { return test::number_of(each) == 5; });
    view.erase(
        std::ranges::max_element(std::as_const(view), {}, [](const auto& each) { return test::number_of(each); }));
    test::add(view, 39);
  }

  // Mutable, since a queue is inspected by draining it and undoing that.
  mutable C first_;
  mutable C second_;
};

// Copying it can fail, and so can keeping it for a recheck.
struct above {
  bad_copy limit;
  bool operator()(int value) const { return bad_copy(value) > limit; }
};

struct sums : test::world {
  explicit sums(estm::transaction_group& group)
      : x(group, 1), y(group, 2), total(group, 3), in_place(group, {{1, 4}, {2, 5}}), handles(group, {{"a", 6}}) {}

  void write_first(transaction& tx) override {
    x.add(tx, 10);
    y.set(tx, 20);
    total.add(tx, 30);
    in_place.add(tx, 1, 40);
    handles.add(tx, "a", 50);
  }

  test::numbers inspect(transaction& tx) const override {
    test::numbers found{x.get(tx), y.get(tx), total.get(tx)};
    for (const auto& [key, value] : in_place.ro(tx)) found.push_back(value);
    for (const auto& [key, value] : handles.ro(tx)) found.push_back(value);
    return found;
  }

  estm::var<int> x;
  estm::var<int> y;
  estm::counter<int> total;
  estm::map<int, int> in_place;
  estm::map<std::string, int> handles;
};

}  // namespace

TEMPLATE_TEST_CASE("every container operation gives the strong guarantee", "", (test::tiny_map<bad_copy, bad_move>),
                   (estm::rb_map<int, bad_copy>), estm::rb_set<bad_move>, estm::list<bad_move>, estm::vector<bad_copy>,
                   (estm::unordered_set<bad_copy, test::weak_hash<4>>), estm::list_set<bad_copy>,
                   (estm::array<bad_copy, 4>), estm::deque<test::wide>, estm::queue<bad_move>, estm::queue<test::wide>,
                   estm::priority_queue<bad_copy>, (test::tiny_map<int, int>), test::tiny_multiset<bad_copy>,
                   estm::list<int>, (estm::unordered_map<int, int, test::weak_hash<4>>), estm::vector<test::wide>,
                   (estm::array<test::wide, 8>)) {
  using world = two_containers<TestType>;
  constexpr test::arguments present{.x = 4, .y = 7, .count = 3};
  constexpr test::arguments absent{.x = 41, .y = 1, .count = 6};
  for (const auto& step : test::operations_of<test::view_of<TestType>>()) {
    const std::string_view name = step.name;
    CAPTURE(name);
    long faults = 0;
    bool changes = false;
    for (const test::arguments& with : {present, absent}) {
      CAPTURE(with.x);
      const test::experiment subject{
          [](estm::transaction_group& group) { return std::make_unique<world>(group); },
          [&](test::world& data, transaction& tx) { return static_cast<world&>(data).run(tx, step, with); }};
      faults += check_strong_guarantee(subject, {.tries_again = true, .lasting = true});
      faults += check_strong_guarantee(subject, {.written_first = true});
      changes = changes || changes_contents(subject);
      // A swap writes two slots, so it allocates only when the logs are new.
      if (name == "insert(range)" || name == "erase(range)" || name == "push_range" || name.ends_with("swap"))
        faults += check_strong_guarantee(subject, {.cold = true});
    }
    // Many reads neither allocate nor copy, so they have no step that can fail.
    CHECK((faults > 0 || !changes));
  }
}

TEST_CASE("add and test give the strong guarantee") {
  using step = long (*)(sums&, transaction&);
  const std::initializer_list<step> steps{
      [](sums& s, transaction& tx) { return s.x.add(tx, 5), 0L; },
      [](sums& s, transaction& tx) { return s.y.add(tx, 5), 0L; },
      [](sums& s, transaction& tx) { return s.total.add(tx, 5), 0L; },
      [](sums& s, transaction& tx) -> long { return s.x.test(tx, above{bad_copy(5)}); },
      [](sums& s, transaction& tx) -> long { return s.total.test(tx, above{bad_copy(5)}); },
      [](sums& s, transaction& tx) -> long { return estm::test(tx, std::less<>(), s.x, s.y); },
      [](sums& s, transaction& tx) { return s.in_place.add(tx, 1, 5), 0L; },
      [](sums& s, transaction& tx) { return s.in_place.add(tx, 3, 5), 0L; },
      [](sums& s, transaction& tx) { return s.handles.add(tx, "a", 5), 0L; },
      [](sums& s, transaction& tx) { return s.handles.add(tx, "b", 5), 0L; },
      [](sums& s, transaction& tx) -> long { return s.in_place.test(tx, 1, above{bad_copy(5)}); },
      [](sums& s, transaction& tx) -> long { return s.handles.test(tx, "a", above{bad_copy(5)}); },
      [](sums& s, transaction& tx) -> long {
        return s.in_place.test_size(tx, [](std::size_t size) { return size > 1; });
      },
  };
  for (const step& each : steps) {
    CAPTURE(&each - steps.begin());
    const test::experiment subject{
        [](estm::transaction_group& group) { return std::make_unique<sums>(group); },
        [&](test::world& data, transaction& tx) { return each(static_cast<sums&>(data), tx); }};
    long faults = check_strong_guarantee(subject, {.tries_again = true, .lasting = true});
    faults += check_strong_guarantee(subject, {.written_first = true});
    faults += check_strong_guarantee(subject, {.cold = true});
    CHECK(faults > 0);
  }
}

TEST_CASE("a read that fails for lack of memory leaves a red-black tree as it was") {
  const estm::protocol rules = GENERATE(estm::protocol::bto, estm::protocol::mvto, estm::protocol::sgt);
  const int key = GENERATE(7, 30);
  const long faults = test::for_each_fault(false, false, [&](test::fault& planned) {
    estm::transaction_group group(rules);
    estm::rb_map<int, bad_copy> map{group};
    estm::atomically(group, [&](transaction& tx) {
      for (int i = 0; i != 30; ++i) map.try_emplace(tx, i, i);
    });
    transaction tx(group);
    tx.start();
    const bool done = planned.run([&] { return map.erase(tx, key) == 1 || map.try_emplace(tx, key, key).second; });
    test::check_invariants(tx, map);
    test::ensure(map.contains(tx, key) == ((key < 30) != done), "an operation takes effect if it returns");
  });
  CHECK(faults > 10);
}
