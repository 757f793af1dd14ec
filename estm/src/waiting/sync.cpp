#include <estm/detail/waiting/sync.hpp>

#ifndef ESTM_DETAIL_SYNC_HEADER

#include <estm/detail/attempt/thread_state.hpp>

#include "blocking.hpp"

#ifdef __linux__
#include <sched.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <array>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

namespace estm::detail {

namespace {

void relax(unsigned times) noexcept {
  for (; times != 0; --times) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }
}

struct usable_cores {
  std::size_t count = std::max(std::thread::hardware_concurrency(), 1U);
  std::array<std::uint16_t, 1024> ranks{};  // Of each among the usable ones.
};

// Those of the process's first thread, since a worker may be tied to one core of many.
const usable_cores& cores() noexcept {
  static const usable_cores found = [] {
    usable_cores result;
#ifdef __linux__
    if (cpu_set_t mask; sched_getaffinity(getpid(), sizeof mask, &mask) == 0) {
      std::uint16_t count = 0;
      for (std::size_t core = 0; core != result.ranks.size(); ++core) {
        if (CPU_ISSET(core, &mask)) result.ranks[core] = count++;
      }
      result.count = count;
    }
#endif
    return result;
  }();
  return found;
}

constexpr unsigned spinning_rounds = 6;
constexpr unsigned yielding_rounds = 64;
constexpr std::chrono::microseconds nap{100};

}  // namespace

std::size_t core_count() noexcept { return cores().count; }

std::size_t current_core() noexcept {
#ifdef __linux__
  return cores().ranks[static_cast<std::size_t>(sched_getcpu()) % cores().ranks.size()];
#else
  return 0;
#endif
}

void backoff::pause() noexcept {
  thread_scheduler* const fibers = this_thread.scheduler;
  if (fibers != nullptr && rounds_ >= spinning_rounds + yielding_rounds) {
    wake_signal nobody;
    static_cast<void>(nobody.sleep_until(std::chrono::steady_clock::now() + nap));
    return;
  }
  if (fibers != nullptr && rounds_ >= spinning_rounds) fibers->yield();
  pause_thread();
}

void backoff::pause_thread() noexcept {
  if (rounds_ < spinning_rounds) {
    relax(1U << rounds_++);
  } else if (rounds_ < spinning_rounds + yielding_rounds) {
    ++rounds_;
    std::this_thread::yield();
  } else {
    const cancellation_guard put_off;
    std::this_thread::sleep_for(nap);
  }
}

void backoff::yield() noexcept {
  if (this_thread.scheduler != nullptr) this_thread.scheduler->yield();
  std::this_thread::yield();
}

void wake_signal::raise() noexcept {
  // Release publishes what the waiter is to see, and acquire gets its parker.
  void* const before = state_.exchange(this, std::memory_order_acq_rel);
  if (before != nullptr && before != this) static_cast<parker*>(before)->unpark();
}

// About the cost of a sleep and a wake-up. With less, two threads that take turns fall asleep on every turn, each while
// the other is waking. A timed wait may be a poll, and spins less.
bool wake_signal::spin(bool is_timed) noexcept {
  for (unsigned left = this_thread.scheduler != nullptr ? 0 : is_timed ? 128 : 1024;; --left, relax(1)) {
    if (state_.load(std::memory_order_acquire) == this) return true;  // Acquire: pairs with raise().
    if (left == 0) return false;
  }
}

void wake_signal::wait() noexcept {
  if (spin(false)) return;
  const cancellation_guard put_off;
  static_cast<void>(sleep_until(never));
}

bool wake_signal::sleep_until(deadline until) {
  if (thread_scheduler* fibers = this_thread.scheduler) {
    auto sleep = [&](parker& bed) { return sleep_on(bed, until); };
    return fibers->lend_parker([](parker& bed, void* how) { return (*static_cast<decltype(sleep)*>(how))(bed); },
                               &sleep);
  }
#if !defined(_GLIBCXX_RELEASE) || _GLIBCXX_RELEASE < 12
  const cancellation_guard put_off;  // Other condition variables cannot be unwound.
#endif
  parker_on<std::mutex, std::condition_variable> bed;
  return sleep_on(bed, until);
}

// Acquire and release on both exchanges: they pair with raise().
bool wake_signal::sleep_on(parker& bed, deadline until) {
  if (void* expected = nullptr; !state_.compare_exchange_strong(expected, &bed, std::memory_order_acq_rel)) return true;
  bool is_raised = false;
  const auto get_up = [&](parker* from) {
    void* expected = from;
    if (is_raised || state_.compare_exchange_strong(expected, nullptr, std::memory_order_acq_rel)) return;
    const cancellation_guard put_off;
    is_raised = from->park(never);  // It was raised just now, and the raiser is about to use the parker.
  };
  {
    const std::unique_ptr<parker, decltype(get_up)> even_if_cancelled(&bed, get_up);
    is_raised = bed.park(until);
  }
  return is_raised;
}

}  // namespace estm::detail

#endif
