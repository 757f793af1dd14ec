#pragma once

#include <atomic>
#include <compare>

namespace test {

// A value that counts its live instances and its copies.
struct tracked {
  static inline std::atomic<long> live{0};
  static inline std::atomic<long> copies{0};

  int value = 0;

  tracked(int initial = 0) noexcept : value(initial) { ++live; }
  tracked(const tracked& other) noexcept : value(other.value) {
    ++live;
    ++copies;
  }
  tracked(tracked&& other) noexcept : value(other.value) { ++live; }
  tracked& operator=(const tracked&) = default;
  tracked& operator=(tracked&&) = default;
  ~tracked() { --live; }

  friend auto operator<=>(const tracked&, const tracked&) = default;
};

}  // namespace test
