// Guarantees 1 and 2: serializability, consistent attempts, and conflicts that never unwind.

#include "support/catch.hpp"
#include "support/engine.hpp"

#include <atomic>
#include <deque>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

using estm::transaction;
using estm::var;

namespace {

struct two_transactions {
  estm::transaction_group group;
  var<int> x{group, 0};
  var<int> y{group, 0};
  transaction a{group};
  transaction b{group};

  two_transactions() {
    a.start();
    b.start();
  }
};

}  // namespace

TEST_CASE_METHOD(two_transactions, "of two increments of one var, the second to commit fails") {
  ++x.openRW(a);
  ++x.openRW(b);
  CHECK(b.try_commit());
  CHECK_THROWS_AS(a.commit(), estm::abort_exception);
  CHECK_FALSE(a.active());
  CHECK(x.load() == 1);
}

TEST_CASE_METHOD(two_transactions, "write skew is refused") {
  y.set(a, x.get(a) + 1);
  x.set(b, y.get(b) + 1);
  CHECK(a.try_commit());
  CHECK_FALSE(b.try_commit());
  CHECK(x.load() == 0);
}

TEST_CASE_METHOD(two_transactions, "writes to different vars both commit, and are unseen until then") {
  x.set(a, 1);
  y.set(b, 2);
  CHECK(x.load() == 0);
  CHECK(a.try_commit());
  CHECK(b.try_commit());
  CHECK(x.load() + y.load() == 3);
}

TEST_CASE_METHOD(two_transactions, "an attempt whose reads are current moves on to a later commit") {
  CHECK(x.get(a) == 0);
  y.set(b, 5);
  b.commit();
  x.set(a, y.get(a));
  CHECK(a.try_commit());
  CHECK(x.load() == 5);
}

TEST_CASE_METHOD(two_transactions, "a lost attempt reads on from its snapshot, however many commits follow") {
  CHECK(x.get(a) == 0);
  b.abort();
  for (int i = 1; i != 2000; ++i) {
    x.store(i);
    y.store(i);
  }
  CHECK(y.get(a) == 0);
  CHECK(y.openRW(a) == 0);
  CHECK_FALSE(a.try_commit());
}

TEST_CASE_METHOD(two_transactions, "a lost attempt that wrote nothing commits at its snapshot") {
  CHECK(x.get(a) == 0);
  x.set(b, 1);
  y.set(b, 1);
  b.commit();
  CHECK(y.get(a) == 0);
  CHECK(a.try_commit());
}

TEST_CASE_METHOD(two_transactions, "an object destroyed by another commit stays readable, and cannot be written") {
  auto* object = estm::atomically(group, [](transaction& tx) { return estm::shared<int>::construct(tx, 7); });
  a.reset();
  object->destroy(b);
  b.commit();
  CHECK(object->openRW(a) == 7);
  CHECK_FALSE(a.try_commit());
}

TEST_CASE("a hand-started transaction and read_only see every finished commit, even after a conflict") {
  estm::transaction_group group;
  var<int> finished{group, 0};
  var<int> contested{group, 0};
  const auto look = [&](transaction& tx) {
    test::store_elsewhere(contested, contested.get(tx) + 1);
    return finished.get(tx);
  };
  finished.store(1);
  CHECK(estm::read_only(group, look) == 1);
  finished.store(2);
  transaction tx(group);
  tx.start();
  CHECK(look(tx) == 2);
}

TEST_CASE("a first attempt that has lost still sees every finished commit, and stands if it wrote nothing") {
  const bool throws = GENERATE(false, true);
  estm::transaction_group group;
  var<int> finished{group, 0};
  var<int> contested{group, 0};
  finished.store(1);
  int attempts = 0;
  const int seen = estm::atomically(group, [&](transaction& tx) {
    const int before = contested.get(tx);
    if (++attempts == 1) test::store_elsewhere(contested, before + 1);
    if (throws && finished.get(tx) == 0) throw std::logic_error("stale");
    return finished.get(tx);
  });
  CHECK(seen == 1);
  CHECK(attempts == 1);
}

TEST_CASE("an attempt that has seen its thread's last commit also sees all commits before that one") {
  estm::transaction_group group;
  var<int> earlier{group, 0};
  var<int> later{group, 0};
  {
    // Holding one context makes the first commit use another.
    transaction holder(group);
    holder.start();
    test::store_elsewhere(earlier, 1);
  }
  later.store(1);
  std::vector<std::pair<int, int>> seen;
  estm::atomically(group, [&](transaction& tx) {
    const int second = later.get(tx);
    if (seen.empty()) test::store_elsewhere(later, 2);
    seen.emplace_back(earlier.get(tx), second);
  });
  CHECK(seen == std::vector<std::pair<int, int>>{{1, 1}});
}

TEST_CASE("a commit that writes moves the clock once, and one that only reads leaves it alone") {
  estm::transaction_group group;
  var<int> x{group, 0};
  const auto& clock = estm::detail::state_of(group).clock;
  const auto before = clock.now();
  for (int i = 0; i != 100; ++i) {
    estm::atomically(group, [&](transaction& tx) { ++x.openRW(tx); });
    CHECK(estm::atomically(group, [&](transaction& tx) { return x.get(tx); }) == x.load());
  }
  CHECK(clock.now() - before == 100);
}

TEST_CASE("no attempt, lost or not, sees a broken invariant") {
  estm::transaction_group group;
  var<long> a{group, 0};
  var<long> b{group, 0};
  std::atomic<int> mismatches{0};
  constexpr int rounds = 20'000;
  test::in_parallel(4, [&](int thread) {
    const auto check = [&](transaction& tx) noexcept {
      if (a.get(tx) != b.get(tx)) ++mismatches;
    };
    for (int i = 0; i != rounds; ++i) {
      if (thread == 3) {
        estm::read_only(group, check);
      } else {
        estm::atomically(group, [&](transaction& tx) {
          check(tx);
          if (thread < 2) b.set(tx, ++a.openRW(tx));
        });
      }
    }
  });
  CHECK(mismatches == 0);
  CHECK(a.load() == 2L * rounds);
}

TEST_CASE("transfers among many threads keep the total") {
  estm::transaction_group group;
  std::deque<var<int>> accounts;
  for (int i = 0; i != 8; ++i) accounts.emplace_back(group, 100);
  test::in_parallel(16, [&](int thread) {
    for (std::size_t i = 0; i != 2000; ++i) {
      estm::atomically(group, [&](transaction& tx) {
        accounts[i % 8].openRW(tx) -= thread;
        accounts[(i * 5 + static_cast<std::size_t>(thread)) % 8].openRW(tx) += thread;
      });
    }
  });
  int total = 0;
  for (const auto& each : accounts) total += each.load();
  CHECK(total == 800);
}

TEST_CASE("store keeps a move-only value through conflicts") {
  estm::transaction_group group;
  var<std::unique_ptr<int>> x{group, std::make_unique<int>(0)};
  std::atomic<int> empty{0};
  test::in_parallel(4, [&](int /*thread*/) {
    for (int i = 0; i != 5000; ++i) {
      x.store(std::make_unique<int>(i));
      if (estm::atomically(group, [&](transaction& tx) { return x.openRO(tx) == nullptr; })) ++empty;
    }
  });
  CHECK(empty == 0);
}
