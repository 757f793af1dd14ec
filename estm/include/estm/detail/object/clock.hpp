#pragma once

#include <estm/detail/waiting/sync.hpp>

#include <cstdint>

namespace estm::detail {

// The time of a commit, or of a snapshot, which includes the commits up to that time.
using stamp = std::uint64_t;

// A commit moves the clock before it publishes, so the clock is never behind a finished commit. Every access is
// seq_cst, because docs/design.md argues from one order of the clock, the pins and the heads.
class version_clock {
 public:
  struct tick {
    stamp time;
    stamp follows;  // The time before, if this caller moved the clock from there. Otherwise `time` again.
  };

  [[nodiscard]] stamp now() const noexcept { return time_.load(); }

  // A time that the clock reaches during the call. Those who lose the race share the winner's, so that the cache line
  // need not go to each of them in turn.
  tick advance() noexcept {
    stamp seen = now();
    if (time_.compare_exchange_strong(seen, seen + 1)) return {seen + 1, seen};
    return {seen, seen};
  }

  // As advance(), but no other caller of this gets the same time.
  stamp take_tick() noexcept { return time_.fetch_add(1) + 1; }

 private:
  atomic<stamp> time_{0};
};

}  // namespace estm::detail
