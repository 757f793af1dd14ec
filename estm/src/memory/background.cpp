#include <estm/transaction_group.hpp>

#include <estm/detail/attempt/token.hpp>

#include "reclaimer.hpp"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

namespace estm::detail {

class background_collector {
 public:
  background_collector(group_state& group, std::chrono::nanoseconds period)
      : thread_([&group, period, stop = stop_] {
          while (!stop->is_asked_within(period)) {
            if (garbage_in(group) != 0) collect_all(group, patience::brief);
          }
        }) {}

  ~background_collector() {
    stop_->ask();
    // A destructor that the thread runs may itself stop it.
    thread_.get_id() == std::this_thread::get_id() ? thread_.detach() : thread_.join();
  }

 private:
  class stop_request {
   public:
    void ask() {
      const std::scoped_lock lock(mutex_);
      asked_ = true;
      changed_.notify_one();
    }

    bool is_asked_within(std::chrono::nanoseconds time) {
      std::unique_lock lock(mutex_);
      return changed_.wait_for(lock, time, [&] { return asked_; });
    }

   private:
    std::mutex mutex_;
    std::condition_variable changed_;
    bool asked_ = false;
  };

  std::shared_ptr<stop_request> stop_ = std::make_shared<stop_request>();
  std::thread thread_;
};

void collect_in_background(group_state& group, double in_seconds) {
  const std::chrono::duration<double> period(in_seconds);
  if (!(period.count() >= 0)) misuse("collect_in_background needs a positive period, or zero to stop");
  if (running_block(group) != nullptr)
    misuse("collect_in_background inside a block, which may run again; call it outside");
  const cancellation_guard put_off;
  std::unique_ptr<background_collector> other;
  if (period.count() != 0) {
    constexpr std::chrono::duration<double> longest = std::chrono::hours(24 * 365);
    other = std::make_unique<background_collector>(
        group, std::chrono::ceil<std::chrono::nanoseconds>(std::min(period, longest)));
    // The default group is never destroyed, and its thread should not outlast the static objects made so far.
    if (&group == &default_state) {
      [[maybe_unused]] static const int registered = std::atexit([] { collect_in_background(default_state, {}); });
    }
  }
  // Acquire and release: whoever takes a collector out sees it built.
  other.reset(group.background.exchange(other.release(), std::memory_order_acq_rel));
}

}  // namespace estm::detail
