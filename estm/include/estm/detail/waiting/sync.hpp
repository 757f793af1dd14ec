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

std::size_t core_count() noexcept;

// The core that the thread is running on, where the system says; otherwise zero.
std::size_t current_core() noexcept;

// One wait for another thread. It spins at first, then yields, then sleeps, so a preempted thread gets its core back.
class backoff {
 public:
  void pause() noexcept;

  // Offers the core to another thread, once.
  static void yield() noexcept;

 private:
  unsigned rounds_ = 0;
};

}  // namespace estm::detail

#endif
