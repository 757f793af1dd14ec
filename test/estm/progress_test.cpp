// Priority, fairness among waiters, and irrevocably.

#include "support/catch.hpp"
#include "support/engine.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <stdexcept>
#include <thread>

using estm::transaction;
using estm::var;

namespace {

struct contended {
  estm::transaction_group group;
  var<int> x{group, 0};
  var<int> y{group, 0};
  int attempts = 0;

  // Makes the running attempt lose if it can be made to, and returns whether it could.
  bool disturb(transaction& tx) {
    ++attempts;
    y.set(tx, x.get(tx));
    transaction rival(group);
    rival.start();
    ++x.openRW(rival);
    return rival.try_commit();
  }
};

}  // namespace

TEST_CASE_METHOD(contended, "a block that keeps losing takes priority, and then its rival loses") {
  estm::atomically(group, [&](transaction& tx) { disturb(tx); });
  CHECK(attempts <= 16);
  CHECK(y.load() == attempts - 1);
  CHECK(group.stats().escalations == 1);
}

TEST_CASE_METHOD(contended, "a block with priority may nest, throw and retry") {
  SECTION("throw") {
    const auto body = [&](transaction& tx) {
      if (!disturb(tx)) throw std::runtime_error("no");
    };
    CHECK_THROWS_AS(estm::atomically(group, body), std::runtime_error);
    test::store_elsewhere(x, -1);
    CHECK(y.load() == 0);
  }
  SECTION("nest and retry") {
    std::thread waker([&] {
      test::wait_for_sleepers(group);
      x.store(-1);
    });
    estm::atomically(group, [&](transaction& tx) {
      if (disturb(tx)) return;
      test::undone(group, [&](transaction& inner) { y.set(inner, 99); });
      if (x.get(tx) != -1) estm::retry(tx);
    });
    waker.join();
    CHECK(y.load() == -1);
  }
}

TEST_CASE_METHOD(contended, "a long transaction finishes beside a thread that hammers one of its objects") {
  std::deque<var<int>> all;
  for (int i = 0; i != 10'000; ++i) all.emplace_back(group, 0);
  std::atomic<int> hammered{0};
  std::atomic<bool> done{false};
  std::thread hammer([&] {
    for (; !done; ++hammered) estm::atomically(group, [&](transaction& tx) { ++all.front().openRW(tx); });
  });
  int most = 0;
  for (int round = 0; round != 3; ++round) {
    test::wait_until([&, before = hammered.load()] { return hammered > before + 10; });
    attempts = 0;
    estm::atomically(group, [&](transaction& tx) {
      ++attempts;
      for (auto& each : all) ++each.openRW(tx);
    });
    most = std::max(most, attempts);
  }
  done = true;
  hammer.join();
  CHECK(most <= 16);
  CHECK(all.back().load() == 3);
  CHECK(all.front().load() == hammered + 3);
}

TEST_CASE_METHOD(contended, "each of eight threads keeps getting the one token") {
  std::array<std::atomic<int>, 8> turns{};
  const auto all_served = [&] { return std::ranges::all_of(turns, [](const auto& each) { return each >= 20; }); };
  test::in_parallel(8, [&](int thread) {
    while (!all_served()) {
      estm::atomically(group, [&](transaction& tx) {
        if (x.openRW(tx)++ != 0) estm::retry(tx);
      });
      ++turns[static_cast<std::size_t>(thread)];
      x.store(0);
    }
  });
  CHECK(all_served());
}

TEST_CASE_METHOD(contended, "a waiter gets a token that its holder takes back the instant it returns it") {
  x.store(1);
  std::atomic<bool> served{false};
  const auto take = [&](transaction& tx) {
    if (x.openRW(tx)++ != 0) estm::retry(tx);
  };
  std::thread waiter([&] {
    estm::atomically(group, take);
    served = true;
    x.store(0);
  });
  while (!served) {
    // The token is free only between these two commits, and the waiter is asleep before each chance.
    test::wait_until([&] { return served || estm::detail::state_of(group).sleepers.load() != 0; });
    x.store(0);
    estm::atomically(group, take);
  }
  waiter.join();
  CHECK(x.load() == 1);
}

TEST_CASE_METHOD(contended, "a commit gets its turn although the baton is never free") {
  auto& baton = estm::detail::state_of(group).writer;
  std::atomic<bool> committed{false};
  std::atomic<bool> over{false};
  test::in_parallel(3, [&](int thread) {
    if (thread == 0) {
      test::wait_until([&] { return baton.turn() != 0; });
      transaction tx(group);
      tx.start();
      x.set(tx, 1);
      committed = tx.try_commit();
      over = true;
    }
    // Each holder keeps the baton until another is in the queue for it.
    while (!over)
      estm::irrevocably(group, [&](transaction&) { test::wait_until([&] { return over || baton.waiting() != 0; }); });
  });
  CHECK(committed);
  CHECK(group.stats().escalations == 1);
}

TEST_CASE_METHOD(contended, "irrevocably runs once while readers go on and writers wait") {
  std::thread writer;
  std::atomic<bool> started{false};
  estm::irrevocably(group, [&](transaction& tx) {
    ++attempts;
    x.set(tx, x.get(tx) + 1);
    writer = std::thread([&] {
      estm::atomically(group, [&](transaction& other) {
        x.openRW(other) *= 10;
        started = true;
      });
    });
    test::wait_until([&] { return started.load(); });
    int seen = -1;
    test::elsewhere([&] { seen = x.load() + estm::read_only(group, [&](transaction& t) { return x.get(t); }); });
    CHECK(seen == 0);
  });
  writer.join();
  CHECK(attempts == 1);
  CHECK(x.load() == 10);
}

TEST_CASE_METHOD(contended, "irrevocable blocks beside ordinary ones each run once and lose no update") {
  std::atomic<int> runs{0};
  test::in_parallel(4, [&](int thread) {
    for (int i = 0; i != 1000; ++i) {
      if (thread < 2) {
        estm::irrevocably(group, [&](transaction& tx) { runs += x.openRW(tx)++ == y.openRW(tx)++ ? 1 : 1'000'000; });
      } else {
        estm::atomically(group, [&](transaction& tx) { y.set(tx, ++x.openRW(tx)); });
      }
    }
  });
  CHECK(runs == 2000);
  CHECK(y.load() == 4000);
}

TEST_CASE_METHOD(contended, "irrevocably is undone by an exception, and may hold blocks and alternatives") {
  const auto failing = [&](transaction& tx) {
    ++attempts;
    x.set(tx, 1);
    throw estm::abort_exception{};
  };
  CHECK_THROWS_AS(estm::irrevocably(group, failing), estm::abort_exception);
  CHECK(attempts == 1);
  estm::irrevocably(group, [&](transaction& tx) {
    estm::or_else(tx, estm::retry,
                  [&](transaction&) { estm::irrevocably(group, [&](transaction& t) { y.set(t, 2); }); });
  });
  CHECK(x.load() == 0);
  CHECK(y.load() == 2);
}

TEST_CASE_METHOD(contended, "misuse of irrevocably is refused") {
  const auto nested = [&](transaction&) { estm::irrevocably(group, [&](transaction&) { ++attempts; }); };
  CHECK(test::refused("irrevocably", [&] { estm::atomically(group, nested); }));
  CHECK(test::refused("irrevocably", [&] { estm::read_only(nested); }));
  CHECK(attempts == 0);
  const auto waits = [&](transaction& tx) {
    if (x.openRW(tx)++ == 0) estm::retry(tx);
  };
  CHECK(test::refused("irrevocably", [&] { estm::irrevocably(group, waits); }));
  CHECK(test::refused("irrevocably", [&] { estm::irrevocably(group, [&](transaction& tx) { disturb(tx); }); }));
  CHECK(x.load() == 0);
}
