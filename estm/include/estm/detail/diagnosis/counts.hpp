#pragma once

#include <estm/detail/attempt/kind.hpp>
#include <estm/statistics.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

// A count that one thread at a time keeps and any may look at. Relaxed, and with no read-modify-write: other
// synchronization orders its keepers, and an onlooker draws no conclusion about other memory.
class event_count {
 public:
  [[nodiscard]] std::uint64_t get() const noexcept { return value_.load(std::memory_order_relaxed); }
  void set(std::uint64_t value) noexcept { value_.store(value, std::memory_order_relaxed); }
  [[gnu::always_inline]] void increment() noexcept { set(get() + 1); }

 private:
  std::atomic<std::uint64_t> value_{0};
};

// One context's share of its group's statistics.
class attempt_counts {
 public:
  void count_ending(ending how) noexcept { counts_[static_cast<std::size_t>(how)].increment(); }
  void count_copy(bool in_slot) noexcept { counts_[in_slot ? slot_hits : slot_misses].increment(); }
  void count_escalation() noexcept { counts_[escalations].increment(); }

  void add_to(statistics& sum) const noexcept {
    const event_count* count = counts_.data();
    for (std::uint64_t* total : {&sum.commits, &sum.aborts, &sum.waits, &sum.cancellations, &sum.escalations,
                                 &sum.slot_hits, &sum.slot_misses}) {
      *total += count++->get();
    }
  }

  [[nodiscard]] std::uint64_t endings() const noexcept {
    return counts_[0].get() + counts_[1].get() + counts_[2].get() + counts_[3].get();
  }

  void reset() noexcept {
    for (event_count& each : counts_) each.set(0);
  }

 private:
  enum : std::uint8_t { escalations = 4, slot_hits, slot_misses, kinds };  // These follow the endings.

  std::array<event_count, kinds> counts_;
};

}  // namespace estm::detail
