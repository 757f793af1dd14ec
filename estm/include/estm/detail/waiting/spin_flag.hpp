#pragma once

#include <estm/detail/waiting/sync.hpp>

namespace estm::detail {

// A lock for a few instructions, or one that is mostly only tried. Unlike oneTBB's it is constant-initialized.
class spin_flag {
 public:
  // Acquire and release: each holder sees what the last one left.
  [[nodiscard]] bool try_lock() noexcept { return !taken_.exchange(true, std::memory_order_acquire); }
  void unlock() noexcept { taken_.store(false, std::memory_order_release); }

  void lock() noexcept {
    for (backoff wait; !try_lock();) wait.pause();
  }

 private:
  atomic<bool> taken_{false};
};

}  // namespace estm::detail
