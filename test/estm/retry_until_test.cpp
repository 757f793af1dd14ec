#include "history/settings.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"

#include <estm/try_atomically.hpp>
#include <estm/var.hpp>

#include <chrono>
#include <future>

using estm::transaction;

namespace {

// It stands still until a test moves it, so that only the sleep shows which time counts.
struct held_clock {
  using duration = std::chrono::milliseconds;
  using time_point = std::chrono::time_point<held_clock, duration>;
  static time_point now() { return time; }
  static inline thread_local time_point time;
};

auto at_time(held_clock::time_point time, int result) {
  return [=](transaction& tx) { return estm::retry_until(tx, time), result; };
}

}  // namespace

TEST_CASE("of several times, in nested blocks too, the earliest ends the sleep") {
  const auto never = held_clock::time_point::max();
  for (const test::protocol& rules : test::protocols) {
    const auto group = rules.make_group();
    const auto soon = held_clock::now() + held_clock::duration(1);
    int runs = 0;
    const auto race = [&](transaction& tx) {
      if (++runs % 2 == 0) held_clock::time = soon;
      return estm::or_else(
          tx, at_time(never, 1), [&](transaction& /*tx*/) { return estm::atomically(*group, at_time(soon, 2)); },
          at_time(never, 3));
    };
    CHECK((estm::atomically(*group, race) == 2 && runs == 2));
    held_clock::time -= held_clock::duration(1);
    CHECK((estm::try_atomically_for(*group, std::chrono::hours(1), race) == 2 && runs == 4));
  }
}

TEST_CASE("a commit or a limit ends a sleep before its time") {
  estm::transaction_group group;
  estm::var<int> x{group, 0};
  const auto timed = [&](transaction& tx) {
    if (x.get(tx) == 0) estm::retry_until(tx, std::chrono::system_clock::time_point::max());
    return x.get(tx);
  };
  CHECK_FALSE(estm::try_atomically_for(group, std::chrono::milliseconds(1), timed));
  auto result = std::async(std::launch::async, [&] { return estm::atomically(group, timed); });
  test::wait_for_sleepers(group);
  x.store(7);
  CHECK(result.get() == 7);
}

TEST_CASE("a time does not outlast its attempt, and read_only cannot wait for one") {
  estm::transaction_group group;
  const auto later = at_time(held_clock::now() + held_clock::duration(1), 1);
  CHECK(estm::atomically(
            group, [&](transaction& tx) { return estm::or_else(tx, later, at_time(held_clock::now(), 2)); }) == 2);
  CHECK(
      test::refused("nothing to wait on", [&] { estm::atomically(group, [](transaction& tx) { estm::retry(tx); }); }));
  CHECK(test::refused("read_only", [&] { estm::read_only(group, later); }));
}
