#pragma once

// Stands in for the engine's sync.hpp and blocking.hpp. One thread runs at a time, so these are plain variables that
// let the scheduler switch threads at each access. Memory orders are ignored: every run is sequentially consistent.

#include <estm/detail/waiting/parking.hpp>

#include <atomic>
#include <cstddef>
#include <utility>

namespace test::schedule {

void before_access(const void* address, bool writes = true) noexcept;
void after_access(bool changed) noexcept;

// Lets another thread run here.
void step() noexcept;

// Holds the thread back until another has changed an atomic, or until no other can run.
void spin() noexcept;

void sleep_until(const bool& flag) noexcept;

// A turn of a loop that touches no atomic.
void count_step() noexcept;

// Not the machine's, so that a schedule replays on any.
inline std::size_t simulated_cores = 2;

}  // namespace test::schedule

namespace estm::detail {

template <class T>
class atomic {
  using order = std::memory_order;

 public:
  constexpr atomic() = default;
  constexpr atomic(T initial) noexcept : value_(initial) {}  // NOLINT(google-explicit-constructor): as std::atomic.
  atomic(const atomic&) = delete;
  atomic& operator=(const atomic&) = delete;

  T load(order /*unused*/ = {}) const noexcept {
    test::schedule::before_access(this, false);
    const T seen = value_;
    test::schedule::after_access(false);
    return seen;
  }

  void store(T next, order /*unused*/ = {}) noexcept { exchange(next); }

  T exchange(T next, order /*unused*/ = {}) noexcept {
    return update([&](T) { return next; });
  }

  bool compare_exchange_strong(T& expected, T next, order /*unused*/ = {}, order /*unused*/ = {}) noexcept {
    const T wanted = expected;
    const T found = update([&](T old) { return old == wanted ? next : old; });
    if (found != wanted) expected = found;
    return found == wanted;
  }

  T fetch_add(T amount, order /*unused*/ = {}) noexcept {
    return update([&](T old) { return old + amount; });
  }

  T fetch_sub(T amount, order /*unused*/ = {}) noexcept {
    return update([&](T old) { return old - amount; });
  }

  T fetch_or(T bits, order /*unused*/ = {}) noexcept {
    return update([&](T old) { return old | bits; });
  }

  T fetch_and(T bits, order /*unused*/ = {}) noexcept {
    return update([&](T old) { return old & bits; });
  }

 private:
  template <class Change>
  T update(Change change) noexcept {
    test::schedule::before_access(this);
    const T old = std::exchange(value_, static_cast<T>(change(value_)));
    test::schedule::after_access(old != value_);
    return old;
  }

  T value_{};
};

using test::schedule::count_step;

inline std::size_t core_count() noexcept { return test::schedule::simulated_cores; }
inline std::size_t current_core() noexcept { return 0; }

class backoff {
 public:
  explicit backoff(unsigned rounds = 0) noexcept : paused_(rounds != 0) {}

  // A first pause may be only a courtesy after a conflict, so the thread can go straight on.
  void pause() noexcept {
    if (std::exchange(paused_, true)) test::schedule::spin();
  }

  void pause_thread() noexcept { pause(); }

  static void yield() noexcept { test::schedule::step(); }

 private:
  bool paused_;
};

class short_lock {
 public:
  void lock() noexcept {
    test::schedule::before_access(this);
    test::schedule::sleep_until(free_);
    free_ = false;
  }

  void unlock() noexcept {
    test::schedule::before_access(this);
    free_ = true;
  }

 private:
  bool free_ = true;
};

class wake_signal {
 public:
  void raise() noexcept {
    test::schedule::before_access(this);
    raised_ = true;
  }

  void wait() noexcept {
    test::schedule::before_access(this);
    test::schedule::sleep_until(raised_);
  }

  [[nodiscard]] bool spin(bool /*is_timed*/) const noexcept { return raised_; }

  // Time is not modelled: the deadline passes unless the signal is raised by the time the thread runs again.
  bool sleep_until(deadline until) noexcept {
    if (until == never) return wait(), true;
    test::schedule::before_access(this);
    if (!raised_) test::schedule::spin();
    return raised_;
  }

 private:
  bool raised_ = false;
};

// It rings once a scenario says that its time has come. Only one is set at a time.
class alarm {
 public:
  alarm(void* argument, void (*ring)(void*) noexcept) noexcept : argument_(argument), ring_(ring) {}

  void set(deadline /*until*/) noexcept { put(this); }

  void clear() noexcept {
    if (is_used_) put(nullptr);
  }

  static void set_time(bool has_come) noexcept {
    lock.lock();
    is_time = has_come;
    ring_if_due();
    lock.unlock();
  }

 private:
  static void ring_if_due() noexcept {
    if (const alarm* due = is_time ? std::exchange(pending, nullptr) : nullptr) due->ring_(due->argument_);
  }

  void put(alarm* next) noexcept {
    lock.lock();
    pending = next;
    is_used_ = next != nullptr;
    ring_if_due();
    lock.unlock();
  }

  static inline short_lock lock;
  static inline alarm* pending = nullptr;
  static inline bool is_time = false;
  void* argument_;
  void (*ring_)(void*) noexcept;
  bool is_used_ = false;
};

}  // namespace estm::detail
