#include "support/catch.hpp"
#include "support/engine.hpp"

#include <atomic>
#include <deque>
#include <memory>
#include <thread>
#include <vector>

using estm::transaction;
using estm::var;

namespace {

struct pessimistic {
  estm::transaction_group group{estm::protocol::pessimistic};
  var<int> x{group, 0};
  var<int> y{group, 0};
};

}  // namespace

TEST_CASE_METHOD(pessimistic, "pessimistic blocks run exactly once, beside consistent readers") {
  std::atomic<int> runs{0};
  std::atomic<int> torn{0};
  test::in_parallel(5, [&](int thread) {
    for (int i = 0; i != 500; ++i) {
      if (thread == 0) {
        estm::read_only(group, [&](transaction& tx) { torn += x.get(tx) != y.get(tx) ? 1 : 0; });
      } else {
        estm::atomically(group, [&](transaction& tx) {
          ++runs;
          y.set(tx, ++x.openRW(tx));
        });
      }
    }
  });
  CHECK(runs == 2000);
  CHECK(y.load() == 2000);
  CHECK(torn == 0);
  CHECK(group.stats().aborts == 0);
}

TEST_CASE_METHOD(pessimistic, "the baton goes to writers in the order that they asked") {
  auto& baton = estm::detail::state_of(group).writer;
  var<std::vector<int>> order{group};
  transaction first(group);
  first.start();
  std::vector<std::thread> writers;
  for (int i = 0; i != 5; ++i) {
    writers.emplace_back([&, i] { estm::atomically(group, [&](transaction& tx) { order.openRW(tx).push_back(i); }); });
    test::wait_until([&] { return baton.waiting() == writers.size(); });
  }
  first.commit();
  for (std::thread& each : writers) each.join();
  CHECK(order.load() == std::vector{0, 1, 2, 3, 4});
}

TEST_CASE_METHOD(pessimistic, "a pessimistic commit returns only when older readers are done") {
  std::atomic<bool> returned{false};
  std::thread writer;
  estm::read_only(group, [&](transaction& tx) {
    writer = std::thread([&] {
      x.store(1);
      returned = true;
    });
    test::elsewhere([&] { test::wait_until([&] { return x.load() == 1; }); });
    for (int i = 0; i != 100; ++i) std::this_thread::yield();
    CHECK_FALSE(returned);
    CHECK(x.get(tx) == 0);
  });
  writer.join();
}

TEST_CASE_METHOD(pessimistic, "a second writer on one thread is refused, and a reader is not") {
  transaction first(group);
  transaction second(group);
  first.start();
  x.set(first, 1);
  CHECK(test::refused("second writer", [&] { second.start(); }));
  CHECK(test::refused("second writer", [&] { y.store(1); }));
  CHECK(x.load() == 0);
  first.commit();
  CHECK(x.load() == 1);
}

TEST_CASE_METHOD(pessimistic, "a pessimistic retry frees the baton, and wakes on what it read however much that is") {
  const int count = GENERATE(1, 40'000);
  std::deque<var<int>> read;
  for (int i = 0; i != count; ++i) read.emplace_back(group, 0);
  int runs = 0;
  std::thread waker([&] {
    test::wait_for_sleepers(group);
    for (int i = 0; i != 50; ++i) y.store(i);
    read.back().store(1);
  });
  estm::atomically(group, [&](transaction& tx) {
    ++runs;
    int sum = 0;
    for (const auto& each : read) sum += each.get(tx);
    if (sum == 0) estm::retry(tx);
  });
  waker.join();
  CHECK(runs == (count == 1 ? 2 : 3));
}

TEST_CASE_METHOD(pessimistic, "a destructor's transaction does not wait for the baton of the block that ran it") {
  var<std::shared_ptr<void>> held{group};
  const auto value = [&] {
    return std::shared_ptr<void>(nullptr,
                                 [&](void*) { estm::atomically(group, [&](transaction& tx) { ++x.openRW(tx); }); });
  };
  estm::atomically(group, [&](transaction& tx) {
    held.set(tx, value());
    test::undone(group, [&](transaction& inner) { held.set(inner, value()); });
    held.set(tx, nullptr);
  });
  group.synchronize();
  CHECK(x.load() == 2);
}
