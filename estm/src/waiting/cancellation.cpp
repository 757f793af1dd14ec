#include <estm/detail/attempt/thread_state.hpp>

#include <pthread.h>

namespace estm::detail {

// The state is the thread's, so fibers cannot each keep their own. Boost.Fiber does not survive a cancellation anyway.
cancellation_guard::cancellation_guard() noexcept
    : is_outermost_(!this_thread.is_uncancellable && this_thread.scheduler == nullptr) {
  if (!is_outermost_) return;
  this_thread.is_uncancellable = true;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before_);
}

cancellation_guard::~cancellation_guard() {
  if (!is_outermost_) return;
  this_thread.is_uncancellable = false;
  pthread_setcancelstate(before_, &before_);
}

}  // namespace estm::detail
