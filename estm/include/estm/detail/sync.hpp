#pragma once

// Every atomic and every busy wait of the engine goes through the names in this file.

#include <atomic>

namespace estm::detail {

template <class T>
using atomic = std::atomic<T>;

// One wait for another thread. It spins at first, then yields, then sleeps, so a preempted thread gets its core back.
class backoff {
 public:
  void pause() noexcept;

 private:
  unsigned rounds_ = 0;
};

}  // namespace estm::detail
