#include "blocking.hpp"

#ifndef ESTM_DETAIL_SYNC_HEADER

#include "suspension.hpp"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace estm::detail {

// Its thread lives only while there are alarms, and a moment longer in case more come.
class alarm::clockwork {
 public:
  // Never destroyed, since the thread may outlast main.
  static clockwork& instance() {
    static auto* const only = new clockwork;
    return *only;
  }

  void add(deadline until, alarm& ringing) {
    const std::scoped_lock lock(mutex_);
    if (!is_running_) std::thread([this] { run(); }).detach();
    is_running_ = true;
    ringing.place_ = set_.emplace(until, &ringing);
    if (ringing.place_ == set_.begin()) changed_.notify_one();
  }

  void remove(const alarm& ringing) noexcept {
    const std::scoped_lock lock(mutex_);
    if (ringing.place_ == set_.end()) return;
    set_.erase(ringing.place_);
    if (set_.empty()) changed_.notify_one();
  }

 private:
  void run() {
    constexpr std::chrono::milliseconds a_moment{100};
    std::unique_lock lock(mutex_);
    while (changed_.wait_for(lock, a_moment, [&] { return !set_.empty(); })) {
      if (const deadline first = set_.begin()->first; std::chrono::steady_clock::now() < first) {
        changed_.wait_until(lock, first);
        continue;
      }
      alarm& due = *set_.begin()->second;
      set_.erase(std::exchange(due.place_, set_.end()));
      due.ring_(due.argument_);
      lock.unlock();
      post_due_blocks();
      lock.lock();
    }
    is_running_ = false;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  timetable set_;
  bool is_running_ = false;
};

void alarm::set(deadline until) {
  clockwork::instance().add(until, *this);
  is_set_ = true;
}

void alarm::clear() noexcept {
  if (std::exchange(is_set_, false)) clockwork::instance().remove(*this);
}

}  // namespace estm::detail

#endif
