#include <estm/detail/waiting/sync.hpp>

#ifndef ESTM_DETAIL_SYNC_HEADER

#include <estm/detail/attempt/thread_state.hpp>

#include "blocking.hpp"

#ifdef __linux__
#include <sched.h>
#endif

#include <algorithm>
#include <chrono>
#include <condition_variable>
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

}  // namespace

std::size_t core_count() noexcept {
  static const std::size_t count = std::max(std::thread::hardware_concurrency(), 1U);
  return count;
}

std::size_t current_core() noexcept {
#ifdef __linux__
  return static_cast<std::size_t>(std::max(sched_getcpu(), 0));
#else
  return 0;
#endif
}

void backoff::pause() noexcept {
  constexpr unsigned spins = 6;
  constexpr unsigned yields = 64;
  if (rounds_ < spins) {
    relax(1U << rounds_++);
  } else if (rounds_ < spins + yields) {
    ++rounds_;
    yield();
  } else {
    wake_signal nobody;
    static_cast<void>(nobody.wait_until(std::chrono::steady_clock::now() + std::chrono::microseconds(100)));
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

bool wake_signal::wait_until(deadline until) noexcept {
  if (thread_scheduler* fibers = this_thread.scheduler) {
    auto sleep = [&](parker& bed) { return sleep_on(bed, until); };
    return fibers->lend_parker(
        [](parker& bed, void* how) noexcept { return (*static_cast<decltype(sleep)*>(how))(bed); }, &sleep);
  }
  // About the cost of a sleep and a wake-up. With less, two threads that take turns fall asleep on every turn, each
  // while the other is waking. A timed wait may be a poll, and spins less.
  const unsigned spins = until == never ? 1024 : 128;
  for (unsigned i = 0; i != spins; ++i) {
    if (state_.load(std::memory_order_acquire) == this) return true;  // Acquire: pairs with raise().
    relax(1);
  }
  parker_on<std::mutex, std::condition_variable> bed;
  return sleep_on(bed, until);
}

bool wake_signal::sleep_on(parker& bed, deadline until) noexcept {
  // Acquire and release on both exchanges: they pair with raise().
  void* expected = nullptr;
  if (!state_.compare_exchange_strong(expected, &bed, std::memory_order_acq_rel) || bed.park(until)) return true;
  expected = &bed;
  if (state_.compare_exchange_strong(expected, nullptr, std::memory_order_acq_rel)) return false;
  return bed.park(never);  // It was raised just now, and the raiser is about to use the parker.
}

}  // namespace estm::detail

#endif
