#pragma once

// The engine's locks and sleeps. None is on the path of a commit that wakes nobody.

#include <estm/detail/waiting/baton.hpp>

#ifdef ESTM_DETAIL_SYNC_HEADER
#include ESTM_DETAIL_SYNC_HEADER
#else

#include <estm/detail/waiting/parking.hpp>

#include <oneapi/tbb/spin_mutex.h>

#include <atomic>
#include <map>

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

// Calls a function at a time, on a thread of the library's and under a lock. That thread then posts the blocks that the
// function has made due.
class alarm {
 public:
  alarm(void* argument, void (*ring)(void*) noexcept) noexcept : argument_(argument), ring_(ring) {}

  void set(deadline until);

  // It must follow each set(). Afterwards the function is neither running nor called.
  void clear() noexcept;

 private:
  class clockwork;
  using timetable = std::multimap<deadline, alarm*>;

  void* argument_;
  void (*ring_)(void*) noexcept;
  timetable::iterator place_;  // The end, once it has rung.
  bool is_set_ = false;
};

}  // namespace estm::detail

#endif

// A place in the queue for a baton.
struct estm::detail::baton_ticket {
  baton_ticket* next = nullptr;
  wake_signal granted;
};
