#pragma once

// The engine's locks and sleeps. None is on the path of a commit that wakes nobody.

#include <estm/detail/waiting/baton.hpp>

#ifdef ESTM_DETAIL_SYNC_HEADER
#include ESTM_DETAIL_SYNC_HEADER
#else

#include <estm/detail/waiting/parking.hpp>

#include <oneapi/tbb/spin_mutex.h>

#include <atomic>

namespace estm::detail {

using short_lock = tbb::spin_mutex;

// A flag that one thread waits on until another raises it. The waiter may destroy the flag as soon as it has seen it
// raised.
class wake_signal {
 public:
  void raise() noexcept;

  // The two halves of a wait, which return whether it has been raised. A cancellation of the thread may unwind the
  // second.
  [[nodiscard]] bool spin(bool is_timed) noexcept;
  [[nodiscard]] bool sleep_until(deadline until);

  void wait() noexcept;

 private:
  bool sleep_on(parker& bed, deadline until);

  std::atomic<void*> state_{nullptr};  // Null, the parker of a sleeping waiter, or `this` once raised.
};

}  // namespace estm::detail

#endif

// A place in the queue for a baton.
struct estm::detail::baton_ticket {
  baton_ticket* next = nullptr;
  wake_signal granted;
};
