#include <estm/detail/sync.hpp>

#ifndef ESTM_DETAIL_SYNC_HEADER

#include <chrono>
#include <thread>

namespace estm::detail {

void backoff::pause() noexcept {
  constexpr unsigned spins = 6;
  constexpr unsigned yields = 64;
  if (rounds_ < spins) {
    for (unsigned i = 0; i < (1U << rounds_); ++i) {
#if defined(__x86_64__) || defined(__i386__)
      __builtin_ia32_pause();
#elif defined(__aarch64__)
      asm volatile("yield");
#endif
    }
  } else if (rounds_ < spins + yields) {
    std::this_thread::yield();
  } else {
    std::this_thread::sleep_for(std::chrono::microseconds(100));
    return;
  }
  ++rounds_;
}

}  // namespace estm::detail

#endif
