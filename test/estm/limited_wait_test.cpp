#include "support/catch.hpp"
#include "support/engine.hpp"

#include <atomic>
#include <chrono>
#include <optional>
#include <thread>
#include <type_traits>
#include <utility>

using estm::transaction;
using estm::var;
using namespace std::chrono_literals;

namespace {

struct mailbox {
  estm::transaction_group group;
  var<int> item{group, 0};
  var<int> visits{group, 0};

  [[nodiscard]] auto take() {
    return [this](transaction& tx) {
      ++visits.openRW(tx);
      if (item.get(tx) == 0) estm::retry(tx);
      return std::exchange(item.openRW(tx), 0);
    };
  }

  [[nodiscard]] std::thread fill_once_asleep(int value) {
    return std::thread([this, value] {
      test::wait_for_sleepers(group);
      item.store(value);
    });
  }
};

}  // namespace

TEST_CASE_METHOD(mailbox, "a wait that runs out commits nothing, and a body that need not wait ignores the limit") {
  CHECK(estm::try_atomically_for(group, 2ms, take()) == std::nullopt);
  CHECK(estm::try_atomically_until(group, std::chrono::system_clock::time_point::min(), take()) == std::nullopt);
  CHECK(visits.load() == 0);
  item.store(4);
  CHECK(estm::try_atomically_for(group, -1s, take()) == 4);
  const auto done = estm::try_atomically_for(0s, [](transaction&) {});
  static_assert(std::is_same_v<decltype(done), const bool>);
  CHECK(done);
}

TEST_CASE_METHOD(mailbox, "the longest duration and the latest time do not overflow") {
  std::thread first = fill_once_asleep(1);
  CHECK(estm::try_atomically_for(group, std::chrono::hours::max(), take()) == 1);
  first.join();
  std::thread second = fill_once_asleep(2);
  CHECK(estm::try_atomically_until(group, std::chrono::sys_days::max(), take()) == 2);
  second.join();
}

TEST_CASE_METHOD(mailbox, "a wait that was satisfied early does not shorten the next") {
  item.store(1);
  CHECK(estm::try_atomically_for(group, 10ms, take()) == 1);
  const auto start = std::chrono::steady_clock::now();
  CHECK_FALSE(estm::try_atomically_for(group, 60ms, take()));
  CHECK(std::chrono::steady_clock::now() - start >= 60ms);
}

TEST_CASE_METHOD(mailbox, "a wait ends on time although it is woken again and again") {
  std::atomic<bool> over{false};
  std::thread noise([&] {
    while (!over) item.store(0);
  });
  CHECK_FALSE(estm::try_atomically_for(group, 30ms, take()));
  over = true;
  noise.join();
}

TEST_CASE_METHOD(mailbox, "waits that ran out leave nothing behind") {
  for (int i = 0; i != 300; ++i) REQUIRE_FALSE(estm::try_atomically_for(group, 20us, take()));
  CHECK(estm::detail::state_of(group).sleepers.load() == 0);
  CHECK(group.stats().garbage_pending == 0);
  // This would touch any entry left in the table of sleepers, which a sanitizer reports.
  std::thread filler = fill_once_asleep(3);
  CHECK(estm::atomically(group, take()) == 3);
  filler.join();
}

TEST_CASE_METHOD(mailbox, "a limited wait nests, but refuses to sleep inside a block") {
  estm::atomically(group, [&](transaction& tx) {
    CHECK(test::refused("outermost", [&] { return estm::try_atomically_for(group, 1h, take()); }));
    CHECK_FALSE(estm::try_atomically_for(group, 0s, take()));
    item.set(tx, 6);
    CHECK(estm::try_atomically_for(group, 1h, take()) == 6);
  });
  CHECK(visits.load() == 1);
}

#ifdef __cpp_lib_jthread

TEST_CASE_METHOD(mailbox, "a stop request ends the sleep, and does not keep the body from running") {
  std::jthread consumer(
      [&](const std::stop_token& stop) { visits.store(estm::try_atomically(group, stop, take()).value_or(-1)); });
  test::wait_for_sleepers(group);
  consumer.request_stop();
  consumer.join();
  CHECK(visits.load() == -1);

  std::stop_source stopped;
  stopped.request_stop();
  item.store(8);
  CHECK(estm::try_atomically(group, stopped.get_token(), take()) == 8);
}

TEST_CASE_METHOD(mailbox, "when a stop races a push, the item is returned or still there") {
  for (int round = 0; round != 200; ++round) {
    std::stop_source source;
    std::optional<int> got;
    test::in_parallel(3, [&](int thread) {
      if (thread == 0) got = estm::try_atomically(group, source.get_token(), take());
      if (thread == 1 + (round % 2)) item.store(5);
      if (thread == 2 - (round % 2)) source.request_stop();
    });
    REQUIRE(got.value_or(0) + item.load() == 5);
    item.store(0);
  }
}

#endif
