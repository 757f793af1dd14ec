#include <estm/detail/waiting/wait_limit.hpp>

#include "blocking.hpp"

#include <algorithm>
#include <memory>
#include <mutex>

namespace estm::detail {

void wait_limit::cancel() noexcept {
  const std::scoped_lock lock(lock_);
  cancelled_ = true;
  if (sleeper_ != nullptr) sleeper_->raise();
}

bool wait_limit::is_reached() {
  const bool has_time = time_left() > seconds::zero();
  const std::scoped_lock lock(lock_);
  return cancelled_ || !has_time;
}

void wait_limit::set_sleeper(wake_signal* signal) noexcept {
  const std::scoped_lock lock(lock_);
  sleeper_ = signal;
}

bool wait_limit::wait(wake_signal& signal) {
  // The user's clock may be set, or run at another rate, so it is asked again after each slice.
  constexpr seconds slice = std::chrono::hours(1);
  using clock = std::chrono::steady_clock;
  const auto withdraw = [](wait_limit* self) { self->set_sleeper(nullptr); };
  const std::unique_ptr<wait_limit, decltype(withdraw)> registration(this);
  set_sleeper(&signal);
  while (!is_reached()) {
    if (signal.sleep_until(clock::now() + std::chrono::ceil<clock::duration>(std::min(time_left(), slice)))) break;
  }
  return !is_reached();
}

}  // namespace estm::detail
