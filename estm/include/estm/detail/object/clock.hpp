#pragma once

#include <estm/detail/waiting/sync.hpp>

#include <cstdint>

namespace estm::detail {

// A time in the high bits. In a version's stamp the low bits name the context that wrote it. In a snapshot they are
// all set, so `stamp <= snapshot` compares the times alone.
using stamp = std::uint64_t;

inline constexpr stamp tick = 256;
inline constexpr stamp author_bits = tick - 1;

// A lazy clock: commits are stamped one tick ahead of it and leave it alone, and it is moved by those who need to see
// them. Every access is seq_cst, because docs/design.md argues from one order of the clock, the pins and the heads.
class version_clock {
 public:
  [[nodiscard]] stamp now() const noexcept { return word_.load() | author_bits; }

  // The stamp for a commit that holds its locks. No snapshot taken so far includes it.
  [[nodiscard]] stamp next_stamp(stamp author) noexcept {
    stamp word = word_.load();
    if ((word & stamped) == 0) word = word_.fetch_or(stamped);
    return (word & ~author_bits) + tick + author;
  }

  // A snapshot that includes `target`.
  stamp reach(stamp target) noexcept {
    stamp word = word_.load();
    while ((word | author_bits) < target) {
      if (word_.compare_exchange_strong(word, word + tick)) word += tick;
    }
    return word | author_bits;
  }

  // A snapshot later than every one taken so far.
  stamp advance() noexcept { return reach(now() + tick); }

  // As advance(), but no other caller gets the same one.
  stamp take_tick() noexcept { return (word_.fetch_add(tick) + tick) | author_bits; }

  // A snapshot that includes every finished commit. It writes only if there was a commit since the last such call.
  stamp catch_up() noexcept {
    stamp word = word_.load();
    if ((word & stamped) == 0) return word | author_bits;
    const stamp next = word - stamped + tick;
    // With `stamped` set, the word can only change by advancing, which serves as well.
    return (word_.compare_exchange_strong(word, next) ? next : word) | author_bits;
  }

 private:
  static constexpr stamp stamped = 1;  // Clear only while no commit is ahead of the clock.

  atomic<stamp> word_{0};
};

}  // namespace estm::detail
