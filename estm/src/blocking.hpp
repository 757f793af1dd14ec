#pragma once

// The engine's locks and sleeps. None is on the path of a commit that wakes nobody.

#ifdef ESTM_DETAIL_SYNC_HEADER
#include ESTM_DETAIL_SYNC_HEADER
#else

#include <oneapi/tbb/spin_mutex.h>

#include <condition_variable>
#include <mutex>

namespace estm::detail {

using short_lock = tbb::spin_mutex;

// A flag that one thread sleeps on until another raises it.
class wake_signal {
 public:
  void raise() {
    {
      const std::scoped_lock lock(mutex_);
      if (raised_) return;
      raised_ = true;
    }
    changed_.notify_one();
  }

  void wait() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return raised_; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool raised_ = false;
};

}  // namespace estm::detail

#endif
