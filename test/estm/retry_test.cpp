// Guarantee 5, with or_else.

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/tracked.hpp"

#include <deque>
#include <stdexcept>
#include <thread>

using estm::transaction;
using estm::var;

namespace {

struct waiting {
  estm::transaction_group group;
  var<int> x{group, 0};
  var<int> y{group, 0};
  int attempts = 0;

  // Runs the block, and sets `trigger` to 1 once the block sleeps. A lost wake-up shows as a hang.
  template <estm::transaction_body Body>
  void woken_by(var<int>& trigger, Body body) {
    std::thread waker([&] {
      test::wait_for_sleepers(group);
      trigger.store(1);
    });
    estm::atomically(group, [&](transaction& tx) {
      ++attempts;
      body(tx);
    });
    waker.join();
  }
};

int need(transaction& tx, const var<int>& x) {
  if (x.get(tx) == 0) estm::retry(tx);
  return x.get(tx);
}

}  // namespace

TEST_CASE_METHOD(waiting, "a change between the read and the retry is not missed") {
  estm::atomically(group, [&](transaction& tx) {
    if (x.get(tx) != 0) return;
    ++attempts;
    test::store_elsewhere(x, 1);
    estm::retry(tx);
  });
  CHECK(attempts == 1);
}

TEST_CASE_METHOD(waiting, "an object opened only for writing wakes the sleeper") {
  woken_by(x, [&](transaction& tx) {
    if (x.openRW(tx)++ == 0) throw estm::retry_exception{};
  });
  CHECK(x.load() == 2);
  CHECK(attempts == 2);
}

TEST_CASE_METHOD(waiting, "a change to what either alternative read wakes the sleeper") {
  const bool left = GENERATE(true, false);
  int result = 0;
  woken_by(left ? x : y, [&](transaction& tx) {
    result = estm::or_else(tx, [&](transaction& t) { return need(t, x); }, [&](transaction& t) { return -need(t, y); });
  });
  CHECK(result == (left ? 1 : -1));
}

TEST_CASE_METHOD(waiting, "an alternative that retries undoes its own writes and no others") {
  var<int> z{group, 0};
  transaction tx(group);
  ATOMIC_BEGIN(tx) {
    x.set(tx, 1);
    transaction nested(tx);
    ATOMIC_BEGIN(nested) {
      x.set(nested, 2);
      y.set(nested, 2);
      estm::retry(nested);
    }
    ATOMIC_ELSE(nested) {
      z.set(nested, 3);
    }
    ATOMIC_END(nested);
  }
  ATOMIC_END(tx);
  CHECK(x.load() == 1);
  CHECK(y.load() == 0);
  CHECK(z.load() == 3);
}

TEST_CASE_METHOD(waiting, "a swallowed retry still waits, and commits nothing") {
  const int how = GENERATE(0, 1, 2);
  woken_by(x, [&](transaction& tx) {
    try {
      if (how == 2) estm::atomically(group, [&](transaction& inner) { need(inner, x); });
      need(tx, x);
    } catch (...) {
      y.set(tx, 9);
      if (how == 1) throw std::runtime_error("translated");
    }
  });
  CHECK(y.load() == 0);
  CHECK(attempts == 2);
}

TEST_CASE_METHOD(waiting, "a retry passes through a block of another group to its own") {
  estm::transaction_group other;
  var<int> theirs{other, 0};
  woken_by(x, [&](transaction& tx) {
    estm::atomically(other, [&](transaction& inner) {
      ++theirs.openRW(inner);
      need(tx, x);
    });
  });
  CHECK(theirs.load() == 1);
}

TEST_CASE_METHOD(waiting, "an exception leaves or_else without trying the next alternative") {
  const auto body = [&](transaction& tx) {
    estm::or_else(tx, [](transaction&) { throw std::runtime_error("no"); }, [&](transaction&) { ++attempts; });
  };
  CHECK_THROWS_AS(estm::atomically(group, body), std::runtime_error);
  CHECK(attempts == 0);
}

TEST_CASE_METHOD(waiting, "the thesis's loop drives a transaction through a conflict and a retry") {
  std::thread waker([&] {
    test::wait_for_sleepers(group);
    x.store(1);
  });
  transaction tx(group);
  for (tx.start();;) {
    try {
      ++attempts;
      y.openRW(tx) += need(tx, x);
      if (attempts == 2) y.store(10);
      tx.commit();
      break;
    } catch (const estm::abort_exception&) {
      tx.reset();
    } catch (const estm::retry_exception&) {
      tx.retry();
    }
  }
  waker.join();
  CHECK(attempts == 3);
  CHECK(y.load() == 11);
}

TEST_CASE_METHOD(waiting, "a sleeper is not run by other commits, and holds no garbage back") {
  const long before = test::tracked::live;
  var<test::tracked> other{group};
  std::thread sleeper([&] {
    estm::atomically(group, [&](transaction& tx) {
      ++attempts;
      need(tx, x);
    });
  });
  test::wait_for_sleepers(group);
  for (int i = 0; i != 1000; ++i) other.store(i);
  group.synchronize();
  CHECK(test::tracked::live == before + 1);
  x.store(1);
  sleeper.join();
  CHECK(attempts == 2);
}

TEST_CASE_METHOD(waiting, "one commit wakes every sleeper") {
  test::in_parallel(33, [&](int thread) {
    if (thread == 0) {
      test::wait_for_sleepers(group, 32);
      x.store(1);
    } else {
      estm::atomically(group, [&](transaction& tx) { y.openRW(tx) += need(tx, x); });
    }
  });
  CHECK(y.load() == 32);
}

TEST_CASE_METHOD(waiting, "two threads take turns thousands of times") {
  test::in_parallel(2, [&](int thread) {
    for (int i = 0; i != 3000; ++i) {
      estm::atomically(group, [&](transaction& tx) {
        if (x.openRW(tx)++ % 2 != thread) estm::retry(tx);
      });
    }
  });
  CHECK(x.load() == 6000);
}

TEST_CASE_METHOD(waiting, "ten thousand alternatives may retry, and the first of them still wakes it") {
  std::deque<var<int>> flags;
  for (int i = 0; i != 10'000; ++i) flags.emplace_back(group, 0);
  woken_by(flags.front(), [&](transaction& tx) {
    for (const auto& flag : flags) {
      const auto take = [&](transaction& t) {
        ++y.openRW(t);
        return need(t, flag);
      };
      if (estm::or_else(tx, take, [](transaction&) { return 0; }) != 0) return;
    }
    estm::retry(tx);
  });
  CHECK(y.load() == 1);
}

TEST_CASE("a sleeper wakes for a var that it has only set") {
  estm::transaction_group group;
  estm::var<int> signal{group, 0};
  std::atomic<bool> is_ready{false};
  std::thread sleeper([&] {
    estm::atomically(group, [&](estm::transaction& tx) {
      signal.set(tx, 1);
      estm::check(tx, is_ready.load());
    });
  });
  test::wait_for_sleepers(group);
  is_ready = true;
  signal.store(2);
  sleeper.join();
  CHECK(signal.load() == 1);
}
