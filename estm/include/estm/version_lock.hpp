#pragma once

#include <estm/detail/object/clock.hpp>

namespace estm {

namespace detail {
struct time_access;
}

/// The time of a commit. The default value is before every commit.
class commit_time {
 public:
  constexpr commit_time() = default;
  bool operator==(const commit_time&) const = default;

 private:
  friend struct detail::time_access;
  constexpr explicit commit_time(detail::stamp value) noexcept : value_(value) {}

  detail::stamp value_ = 0;
};

struct detail::time_access {
  static commit_time make(stamp value) noexcept { return commit_time(value); }
  static stamp value(commit_time time) noexcept { return time.value_; }
};

/// A lock and the time of the last commit under it, in one word: what a datatype puts beside each part of its state.
///
/// Locking and looking are seq_cst, because a commit locks and then reads the clock and other locks, while a reader
/// reads the clock and then looks here. One of the two must see the other.
class version_lock {
 public:
  [[nodiscard]] bool try_lock() noexcept {
    detail::stamp expected = word_.load() & ~lock_bit;
    return word_.compare_exchange_strong(expected, expected | lock_bit);
  }

  /// For the holder of the lock. Relaxed: unlock() publishes it.
  void set_time(commit_time time) noexcept { word_.store(word_for(time) | lock_bit, std::memory_order_relaxed); }

  /// Release: whoever finds it unlocked sees what was installed.
  void unlock() noexcept { word_.store(word_.load(std::memory_order_relaxed) & ~lock_bit, std::memory_order_release); }

  /// Waits until it is unlocked, so it is not for the callbacks of a commit.
  [[nodiscard]] commit_time time() const noexcept {
    detail::stamp word = word_.load();
    for (detail::backoff wait; (word & lock_bit) != 0; word = word_.load()) wait.pause();
    return detail::time_access::make(word >> 1U);
  }

  /// Whether it still has this time, and no lock but the caller's.
  [[nodiscard]] bool is_at(commit_time time, bool locked_by_caller = false) const noexcept {
    return word_.load() == (word_for(time) | (locked_by_caller ? lock_bit : 0));
  }

 private:
  static constexpr detail::stamp lock_bit = 1;

  static detail::stamp word_for(commit_time time) noexcept { return detail::time_access::value(time) << 1U; }

  detail::atomic<detail::stamp> word_{0};
};

}  // namespace estm
