#pragma once

#include <atomic>
#include <cstdint>

namespace estm::detail {

// A count that one thread at a time keeps and any may look at. Relaxed, and with no read-modify-write: other
// synchronization orders its keepers, and an onlooker draws no conclusion about other memory.
class event_count {
 public:
  [[nodiscard]] std::uint64_t get() const noexcept { return value_.load(std::memory_order_relaxed); }
  void set(std::uint64_t value) noexcept { value_.store(value, std::memory_order_relaxed); }
  void increment() noexcept { set(get() + 1); }

 private:
  std::atomic<std::uint64_t> value_{0};
};

}  // namespace estm::detail
