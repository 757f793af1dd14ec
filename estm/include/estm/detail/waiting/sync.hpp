#pragma once

// Every atomic and every busy wait of the engine goes through the names in this file. A test build may name a
// header that replaces them, and those of blocking.hpp, to put the engine under a scheduler of its own.

#ifdef ESTM_DETAIL_SYNC_HEADER
#include ESTM_DETAIL_SYNC_HEADER
#else

#include <atomic>
#include <cstddef>

namespace estm::detail {

template <class T>
using atomic = std::atomic<T>;

// Marks a turn of a loop that touches no atomic, for tests that count steps.
inline void count_step() noexcept {}

// The cores that the process may use.
std::size_t core_count() noexcept;

// Which of those the thread is running on, where the system says; otherwise zero.
std::size_t current_core() noexcept;

// One wait for another thread. It spins at first, then yields, then sleeps, so a preempted thread gets its core back.
class backoff {
 public:
  // It goes on as if it had paused so many times already.
  explicit backoff(unsigned rounds = 0) noexcept : rounds_(rounds) {}

  void pause() noexcept;

  // The same, but it lets no other fiber run, so the caller may hold a lock.
  void pause_thread() noexcept;

  // Offers the core to another thread, once.
  static void yield() noexcept;

 private:
  unsigned rounds_;
};

}  // namespace estm::detail

#endif

namespace estm::detail {

// A lock for a few instructions, or one that is mostly only tried. Unlike oneTBB's it is constant-initialized.
class spin_flag {
 public:
  // Acquire and release: each holder sees what the last one left.
  [[nodiscard]] bool try_lock() noexcept { return !taken_.exchange(true, std::memory_order_acquire); }
  void unlock() noexcept { taken_.store(false, std::memory_order_release); }

  // Only for a lock whose holder lets no other fiber run.
  void lock() noexcept {
    for (backoff wait; !try_lock();) wait.pause_thread();
  }

 private:
  atomic<bool> taken_{false};
};

}  // namespace estm::detail
