#include <estm/detail/waiting/wait_limit.hpp>

#include <estm/detail/attempt/token.hpp>

#include "blocking.hpp"

#include <algorithm>
#include <memory>
#include <mutex>

namespace estm::detail {

namespace {

// The user's clock may be set, or run at another rate, so it is asked again after an hour at most.
deadline end_of_slice(seconds left) noexcept {
  return deadline::clock::now() +
         std::chrono::ceil<deadline::duration>(std::clamp<seconds>(left, {}, std::chrono::hours(1)));
}

}  // namespace

void retry_for(context& attempt, seconds longest) {
  attempt.worsen(standing::eventful);
  attempt.wake_at = std::min<std::int64_t>(attempt.wake_at, end_of_slice(longest).time_since_epoch().count());
  throw_retry(attempt);
}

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

bool wait_limit::wait(wake_signal& signal, deadline until) {
  const auto withdraw = [](wait_limit* self) { self->set_sleeper(nullptr); };
  const std::unique_ptr<wait_limit, decltype(withdraw)> registration(this);
  set_sleeper(&signal);
  while (!is_reached()) {
    const deadline end = std::min(until, end_of_slice(time_left()));
    if (signal.sleep_until(end) || end == until) break;
  }
  return !is_reached();
}

}  // namespace estm::detail
