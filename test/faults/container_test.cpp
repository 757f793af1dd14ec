#include "faults/trial.hpp"
#include "support/catch.hpp"
#include "support/invariants.hpp"
#include "support/operations.hpp"

#include <iterator>
#include <memory>
#include <string_view>
#include <tuple>

using estm::transaction;
using test::bad_copy;
using test::bad_move;

namespace {

template <class C>
class two_containers : public test::world {
 public:
  explicit two_containers(estm::transaction_group& group) : first_(group), second_(group) {
    estm::atomically(group, [&](transaction& tx) {
      for (int i = 0; i != size; ++i) test::add(first_.rw(tx), 2 * i);
      for (const int each : {3, 4, 50}) test::add(second_.rw(tx), each);
    });
  }

  void write_first(transaction& tx) override {
    for (C* container : {&first_, &second_}) {
      auto view = container->rw(tx);
      test::add(view, 5);
      estm::erase_if(view, [&](const auto& each) { return test::number_of(each) == 5; });
      view.erase(std::prev(view.cend()));
      test::add(view, 39);
      for (auto it = view.begin(); it != view.end(); ++it) std::ignore = *it;
    }
  }

  test::numbers inspect(transaction& tx) const override {
    test::numbers found;
    for (const C* container : {&first_, &second_}) {
      test::check_invariants(tx, *container);
      for (const auto& each : container->ro(tx)) found.push_back(test::number_of(each));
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
  // One more element at the end splits a tiny tree up to its root, and makes a vector grow.
  static constexpr int size = test::keyed<C> ? 10 : 16;

  C first_;
  C second_;
};

}  // namespace

TEMPLATE_TEST_CASE("every container operation gives the strong guarantee", "", (test::tiny_map<bad_copy, bad_move>),
                   (estm::rb_map<int, bad_copy>), estm::rb_set<bad_move>, estm::list<bad_move>,
                   estm::vector<bad_copy>) {
  using world = two_containers<TestType>;
  constexpr test::arguments present{.x = 4, .y = 7, .count = 3};
  constexpr test::arguments absent{.x = 41, .y = 1, .count = 6};
  for (const auto& step : test::operations_of<test::view_of<TestType>>()) {
    CAPTURE(step.name);
    long faults = 0;
    for (const test::arguments& with : {present, absent}) {
      CAPTURE(with.x);
      const test::experiment subject{
          [](estm::transaction_group& group) { return std::make_unique<world>(group); },
          [&](test::world& data, transaction& tx) { return static_cast<world&>(data).run(tx, step, with); }};
      faults += check_strong_guarantee(subject, {.tries_again = true, .lasting = true});
      faults += check_strong_guarantee(subject, {.written_first = true});
      const std::string_view name = step.name;
      if (name == "insert(range)" || name == "erase(range)") check_strong_guarantee(subject, {.cold = true});
    }
    CHECK(faults > 0);
  }
}
