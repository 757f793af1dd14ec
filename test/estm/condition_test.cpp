// Which conditions test() keeps, and what it calls them with.

#include "support/catch.hpp"
#include "support/engine.hpp"

#include <functional>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

using estm::transaction;
using estm::var;

namespace {

// Whether a transaction that tests 5 with the condition commits after another has made that 6.
template <class Number, std::predicate<const int&> Condition>
bool outlives_a_change(Condition condition) {
  Number x{5};
  var<int> written;
  transaction tx;
  tx.start();
  CHECK(x.test(tx, condition));
  written.set(tx, 1);
  estm::atomically([&](transaction& other) { x.add(other, 1); });
  return tx.try_commit();
}

bool is_above_zero(int value) { return value > 0; }

class lower_limit {
 public:
  explicit lower_limit(int least) : least_(least) {}
  bool operator()(int value) const { return value >= least_; }
  [[nodiscard]] auto by_this() const {
    return [&](int value) { return value >= least_; };
  }

 private:
  int least_;
};

struct [[gnu::packed]] packed_limit {
  const int* least;
  bool operator()(int value) const { return value >= *least; }
};

}  // namespace

TEMPLATE_TEST_CASE("a condition is kept if it holds no pointer, or if its author vouches for it", "", var<int>,
                   estm::counter<int>) {
  const int one = 1;
  const lower_limit limit(1);
  const auto by_pointer = [least = &one](int value) { return value >= *least; };
  const auto by_string = [least = std::string("1")](int value) { return std::to_string(value) >= least; };

  CHECK(outlives_a_change<TestType>([low = 1L, high = 9.0](int value) { return low <= value && value <= high; }));
  CHECK(outlives_a_change<TestType>(is_above_zero));
  CHECK(outlives_a_change<TestType>(limit));
  CHECK(outlives_a_change<TestType>(estm::self_contained(by_pointer)));
  CHECK(outlives_a_change<TestType>(estm::self_contained(by_string)));

  CHECK_FALSE(outlives_a_change<TestType>(by_pointer));
  CHECK_FALSE(outlives_a_change<TestType>(by_string));
  CHECK_FALSE(outlives_a_change<TestType>(limit.by_this()));
  CHECK_FALSE(outlives_a_change<TestType>(std::cref(limit)));
  CHECK_FALSE(outlives_a_change<TestType>(packed_limit{&one}));
  CHECK_FALSE(outlives_a_change<TestType>(std::function<bool(int)>(is_above_zero)));
}

TEST_CASE("a condition is not called again with a pointer that an undone block wrote") {
  static int uses_after_end = 0;
  int local = 1;
  var<const int*> pointer;
  var<int> x{1};
  transaction tx;
  tx.start();
  {
    transaction child(tx);
    child.start();
    pointer.set(child, &local);
    const auto is_equal = [](const int* a, int b) { return uses_after_end += *a == 0 ? 1 : 0, *a == b; };
    CHECK(estm::test(child, is_equal, pointer, x));
  }
  local = 0;
  x.store(2);
  x.add(tx, 1);
  CHECK_FALSE(tx.try_commit());
  CHECK(uses_after_end == 0);
}

TEST_CASE("a condition is called again only where all the answers before it hold") {
  static int calls_on_nothing = 0;
  var<std::vector<int>> values{std::vector{1}};
  var<int> guard{1};
  var<int> news;
  transaction tx;
  tx.start();
  CHECK(guard.test(tx, is_above_zero));
  CHECK(values.test(tx, [](const std::vector<int>& all) { return calls_on_nothing += all.empty() ? 1 : 0, true; }));
  // This has the first checked again alone, which must not send it to the back.
  estm::atomically([&](transaction& other) { guard.set(other, 2), news.set(other, 1); });
  CHECK(news.get(tx) == 1);
  estm::atomically([&](transaction& other) { guard.set(other, 0), values.openRW(other).clear(); });
  news.set(tx, 2);
  CHECK_FALSE(tx.try_commit());
  CHECK(calls_on_nothing == 0);
}

TEST_CASE("a condition is called again only if one of its own operands has changed") {
  static int calls = 0;
  var<int> calm{1};
  var<int> busy{1};
  transaction tx;
  tx.start();
  CHECK(calm.test(tx, [](int value) { return ++calls, value > 0; }));
  CHECK(busy.test(tx, is_above_zero));
  busy.store(2);
  calm.add(tx, 1);
  CHECK(tx.try_commit());
  CHECK(calls == 1);
}

TEST_CASE("self_contained also vouches for the values that the transaction has written") {
  struct account {
    std::string owner;
    int balance;
  };
  var<account> savings{account{"a", 10}};
  var<int> limit{100};
  transaction tx;
  tx.start();
  savings.openRW(tx).balance += 1;
  const estm::self_contained within([](const account& it, int most) { return it.balance < most; });
  CHECK(estm::test(tx, within, savings, limit));
  const int change = GENERATE(1, -95);
  estm::atomically([&](transaction& other) { limit.add(other, change); });
  CHECK(tx.try_commit() == (change > 0));
}

TEST_CASE("test() sees an object that was destroyed after the transaction began") {
  auto* const object = estm::atomically([](transaction& tx) { return estm::shared<int>::construct(tx, 1); });
  transaction tx;
  tx.start();
  estm::atomically([&](transaction& other) { object->destroy(other); });
  CHECK(object->test(tx, is_above_zero));
  CHECK(tx.try_commit());
}

TEST_CASE("a test() of an object younger than the snapshot does not commit") {
  var<int> x;
  transaction tx;
  tx.start();
  CHECK(x.get(tx) == 0);
  auto* const younger = estm::atomically([&](transaction& other) {
    x.set(other, 1);
    return estm::shared<int>::construct(other, 1);
  });
  CHECK(younger->test(tx, is_above_zero));
  CHECK_FALSE(tx.try_commit());
  estm::atomically([&](transaction& other) { younger->destroy(other); });
}
