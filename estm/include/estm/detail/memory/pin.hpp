#pragma once

#include <estm/detail/object/clock.hpp>

#include <limits>

namespace estm::detail {

// Says whether a context is taken, and holds back all that was replaced after its attempt began.
class time_pin {
 public:
  // Seq_cst here and in time(): a collector reads the clock and then the pins; an attempt sets its pin and then reads
  // the clock for its snapshot. The collector sees the pin, or the snapshot is past all that it frees.
  [[nodiscard]] bool try_take(const version_clock& clock) noexcept {
    stamp expected = idle;
    return time_.compare_exchange_strong(expected, clock.now());
  }

  // For the thread that has the context already.
  void set(const version_clock& clock) noexcept { time_.store(clock.now()); }

  // Later than any commit, unless an attempt is running.
  [[nodiscard]] stamp time() const noexcept { return time_.load(); }

  // Relaxed: only spares try_take() a write to the line of a context that is in use.
  [[nodiscard]] bool looks_idle() const noexcept { return time_.load(std::memory_order_relaxed) == idle; }

  // Release on both: what the attempt read is freed only after this, and the next to take the context sees it as it is
  // left. The first keeps the context.
  void lift() noexcept { time_.store(lifted, std::memory_order_release); }
  void release() noexcept { time_.store(idle, std::memory_order_release); }

 private:
  static constexpr stamp idle = std::numeric_limits<stamp>::max();
  static constexpr stamp lifted = idle - 1;

  atomic<stamp> time_{lifted};
};

}  // namespace estm::detail
