// add, test and counter. What conflicts with what is tabled in containers/table_test.cpp.

#include "support/catch.hpp"
#include "support/dice.hpp"
#include "support/engine.hpp"
#include "support/invariants.hpp"
#include "support/tracked.hpp"

#include <array>
#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <tuple>

using estm::counter;
using estm::protocol;
using estm::transaction;
using estm::var;
using test::ensure;

namespace {

auto above(int limit) {
  return [limit](int value) { return value > limit; };
}

// Random adds, tests, reads and writes of two vars and a counter in nested transactions, beside plain numbers.
class random_run {
 public:
  explicit random_run(protocol chosen) : group_(chosen) {}

  // With `disturbed`, another commit adds to one of the three first. If this one still commits, then doing the same
  // steps after that commit must give the same answers and the same values. Returns whether it committed.
  bool run(unsigned seed, bool disturbed) {
    values start{};
    values model = start;
    transaction tx(group_);
    tx.start();
    mark_.add(tx, 1);
    test::dice dice(seed);
    const test::numbers answers = run_level(dice, &tx, model, 0);
    if (disturbed) {
      const auto which = static_cast<std::size_t>(dice.below(3));
      start[which] = dice.below(7) - 3;
      estm::atomically(group_, [&](transaction& other) { add(other, which, start[which]); });
    }
    model = start;
    const bool committed = tx.try_commit();
    test::dice again(seed);
    ensure(!committed || run_level(again, nullptr, model, 0) == answers, "the answers still hold at commit");
    ensure(load() == model, "the values are those of the model");
    estm::atomically(group_, [&](transaction& later) {
      for (std::size_t i = 0; i != 3; ++i) add(later, i, -model[i]);
    });
    return committed;
  }

 private:
  using values = std::array<int, 3>;

  // With no transaction, this runs on the model alone.
  test::numbers run_level(test::dice& dice, transaction* tx, values& model, int depth) {
    test::numbers answers;
    for (int left = dice.below(5); left >= 0; --left) {
      if (depth == 3 || !dice.one_in(4)) {
        answers.push_back(step(dice, tx, model));
        continue;
      }
      const values before = model;
      std::optional<transaction> child;
      if (tx != nullptr) child.emplace(*tx).start();
      for (const int each : run_level(dice, child ? &*child : nullptr, model, depth + 1)) answers.push_back(each);
      if (dice.one_in(2)) {
        model = before;
      } else if (child) {
        child->commit();
      }
    }
    return answers;
  }

  int step(test::dice& dice, transaction* tx, values& model) {
    const auto i = static_cast<std::size_t>(dice.below(3));
    const int n = dice.below(7) - 3;
    const auto agreed = [&](int expected, auto ask) {
      ensure(tx == nullptr || ask() == expected, "an answer agrees with the model");
      return expected;
    };
    const auto differ = [n](int a, int b) { return a - b > n; };
    switch (dice.below(10)) {
      case 0: return agreed(model[i], [&]() -> int { return i == 2 ? sum_.get(*tx) : vars_[i].get(*tx); });
      case 1: return agreed(model[i % 2] = n, [&] { return vars_[i % 2].set(*tx, n), n; });
      case 2: return agreed(++model[i % 2], [&] { return ++vars_[i % 2].openRW(*tx); });
      case 3:
        return agreed(differ(model[0], model[i % 2]),
                      [&]() -> int { return estm::test(*tx, differ, vars_[0], vars_[i % 2]); });
      case 4:
      case 5:
      case 6:
        return agreed(model[i] > n,
                      [&]() -> int { return i == 2 ? sum_.test(*tx, above(n)) : vars_[i].test(*tx, above(n)); });
      default:
        if (tx != nullptr) add(*tx, i, n);
        model[i] += n;
        return 0;
    }
  }

  void add(transaction& tx, std::size_t i, int amount) { i == 2 ? sum_.add(tx, amount) : vars_[i].add(tx, amount); }
  [[nodiscard]] values load() const { return {vars_[0].load(), vars_[1].load(), sum_.load()}; }

  estm::transaction_group group_;
  std::array<var<int>, 2> vars_{var<int>(group_), var<int>(group_)};
  counter<int> sum_{group_};
  var<int> mark_{group_};
};

// Whether a transaction that does `ask` and writes something else commits after `change` has.
bool survives(const std::function<void(transaction&)>& ask, const std::function<void(transaction&)>& change) {
  var<int> mark;
  transaction tx;
  tx.start();
  ask(tx);
  mark.set(tx, 1);
  estm::atomically(change);
  return tx.try_commit();
}

}  // namespace

TEST_CASE("adds, tests, reads and writes in any order and nesting agree with a model") {
  random_run run(GENERATE(protocol::multiversion, protocol::pessimistic, protocol::bto, protocol::mvto, protocol::sgt,
                          protocol::norec));
  for (unsigned seed = 0; seed != 1000; ++seed) {
    CAPTURE(seed);
    REQUIRE(run.run(seed, false));
  }
}

TEST_CASE("a transaction that commits after another's add would have had the same answers after it") {
  random_run run(GENERATE(protocol::multiversion, protocol::norec));
  constexpr int rounds = 4000;
  int commits = 0;
  for (unsigned seed = 0; seed != rounds; ++seed) {
    CAPTURE(seed);
    commits += run.run(seed, true) ? 1 : 0;
  }
  CHECK((rounds / 2 < commits && commits < rounds));
}

TEMPLATE_TEST_CASE("two reservations both commit on a stock of 2, and only one on a stock of 1", "", var<int>,
                   counter<int>) {
  const int initial = GENERATE(1, 2);
  estm::transaction_group group(GENERATE(protocol::multiversion, protocol::norec));
  TestType stock{group, initial};
  std::array<transaction, 2> buyers{transaction(group), transaction(group)};
  for (transaction& each : buyers) {
    each.start();
    if (stock.test(each, above(0))) stock.add(each, -1);
  }
  CHECK(buyers[0].try_commit());
  CHECK(buyers[1].try_commit() == (initial == 2));
  CHECK(stock.load() == 0);
}

TEMPLATE_TEST_CASE("threads reserve exactly the stock, and their adds alone never rerun", "", var<int>, counter<int>) {
  TestType stock;
  std::atomic<int> runs{0};
  test::in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i != 2000; ++i) estm::atomically([&](transaction& tx) { ++runs, stock.add(tx, 1); });
  });
  CHECK(runs == 8000);
  std::atomic<int> reserved{0};
  const auto reserve = [&](transaction& tx) { return stock.test(tx, above(0)) && (stock.add(tx, -1), true); };
  test::in_parallel(4, [&](int /*thread*/) {
    while (estm::atomically(reserve)) ++reserved;
  });
  CHECK(reserved == 8000);
  CHECK(stock.load() == 0);
}

TEMPLATE_TEST_CASE("a retry after a test wakes when adds change the answer", "", var<int>, counter<int>) {
  const int own = GENERATE(0, 2);
  TestType level;
  std::thread waiter([&] {
    estm::atomically([&](transaction& tx) {
      if (own != 0) level.add(tx, own);
      if (!level.test(tx, above(4))) estm::retry(tx);
      level.add(tx, 100);
    });
  });
  for (int i = own; i != 5; ++i) {
    test::wait_for_sleepers(estm::default_group());
    estm::atomically([&](transaction& tx) { level.add(tx, 1); });
  }
  waiter.join();
  CHECK(level.load() == 105);
}

TEST_CASE("a compound test of vars and handles depends on its answer alone") {
  var<int> x = 5;
  var<std::string> text = "abc";
  auto* flags = estm::atomically([](transaction& tx) { return estm::shared<unsigned>::construct(tx, 1U); });
  const auto condition = [](int n, const std::string& s, unsigned bits) {
    return n > 0 || s.empty() || (bits & 4U) != 0;
  };
  const auto ask = [&](transaction& tx) { std::ignore = estm::test(tx, condition, x, text, flags); };
  CHECK(survives(ask, [&](transaction& tx) { x.set(tx, 0), text.set(tx, ""); }));
  CHECK(survives(ask, [&](transaction& tx) { text.set(tx, "d"), flags->add(tx, 4); }));
  CHECK_FALSE(survives(ask, [&](transaction& tx) { flags->openRW(tx) = 3; }));
  CHECK(survives(ask, [&](transaction& tx) { x.add(tx, -1); }));
  estm::atomically([&](transaction& tx) { flags->destroy(tx); });
}

TEST_CASE("a test sees the transaction's own move-only value, and works in read_only") {
  var<std::unique_ptr<int>> owner;
  var<int> x = 1;
  const auto matches = [](const std::unique_ptr<int>& held, int n) { return held != nullptr && *held == n; };
  CHECK_FALSE(estm::read_only([&](transaction& tx) { return estm::test(tx, matches, owner, x); }));
  const auto ask = [&](transaction& tx) {
    owner.set(tx, std::make_unique<int>(1));
    CHECK(estm::test(tx, matches, owner, x));
  };
  CHECK_FALSE(survives(ask, [&](transaction& tx) { x.add(tx, 1); }));
}

TEMPLATE_TEST_CASE("a predicate that captures by reference counts as a read", "", var<int>, counter<int>) {
  TestType x{5};
  int calls = 0;
  const auto add = [&](transaction& tx) { x.add(tx, 1); };
  CHECK(survives([&](transaction& tx) { CHECK(x.test(tx, above(0))); }, add));
  CHECK_FALSE(survives([&](transaction& tx) { CHECK(x.test(tx, [&](int n) { return ++calls, n > 0; })); }, add));
  CHECK(calls == 1);
}

TEMPLATE_TEST_CASE("a predicate's exception reaches the block and never the commit", "", var<int>, counter<int>) {
  TestType x{1};
  const auto picky = [](int value) { return value >= 0 ? true : throw std::domain_error("negative"); };
  CHECK_FALSE(survives([&](transaction& tx) { CHECK(x.test(tx, picky)); }, [&](transaction& tx) { x.add(tx, -2); }));

  // Having caught it, the block knows something about the value.
  const auto caught = [&](transaction& tx) { CHECK_THROWS_AS(x.test(tx, picky), std::domain_error); };
  CHECK(survives(caught, [](transaction& /*tx*/) {}));
  CHECK_FALSE(survives(caught, [&](transaction& tx) { x.add(tx, 2); }));
}

TEMPLATE_TEST_CASE("repeating one question keeps few copies of it, and still guards the answer", "", var<int>,
                   counter<int>) {
  TestType x{1};
  const long before = test::tracked::live;
  const auto ask = [&](transaction& tx) {
    const auto question = [limit = test::tracked(0)](int value) { return value > limit.value; };
    for (int i = 0; i != 100'000; ++i) ensure(x.test(tx, question), "the answer stays");
    CHECK(test::tracked::live - before < 10'000);
  };
  CHECK_FALSE(survives(ask, [&](transaction& tx) { x.add(tx, -1); }));
  CHECK(test::tracked::live == before);
}

TEMPLATE_TEST_CASE("an add in read_only, and an add or test in another group, are refused", "", var<int>,
                   counter<int>) {
  estm::transaction_group other;
  TestType x{1};
  const auto add = [&](transaction& tx) { x.add(tx, 1); };
  CHECK(test::refused("read_only", [&] { estm::read_only(add); }));
  CHECK(test::refused("another transaction_group", [&] { estm::atomically(other, add); }));
  CHECK(test::refused("another transaction_group",
                      [&] { estm::atomically(other, [&](transaction& tx) { return x.test(tx, above(0)); }); }));
  CHECK(x.load() == 1);
}
