#pragma once

#include <estm/detail/waiting/parking.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <chrono>

namespace estm::detail {

class context;
class wake_signal;

// Wide enough that no duration or time point overflows it.
using seconds = std::chrono::duration<long double>;

template <class Clock>
concept any_clock = requires { Clock::now().time_since_epoch(); };

template <any_clock Clock>
[[nodiscard]] seconds time_until(seconds since_epoch) {
  return since_epoch - seconds(Clock::now().time_since_epoch());
}

// Retries, with a sleep that is no longer than this.
[[noreturn]] void retry_for(context& attempt, seconds longest);

// What cuts the sleep of retry short: a time, or a call of cancel() from any thread.
class wait_limit {
 public:
  wait_limit() = default;
  wait_limit(const wait_limit&) = delete;
  wait_limit& operator=(const wait_limit&) = delete;
  virtual ~wait_limit() = default;

  void cancel() noexcept;
  [[nodiscard]] bool is_reached();

  // Returns true when the signal is raised or `until` has come, or false when the limit is reached.
  [[nodiscard]] bool wait(wake_signal& signal, deadline until);

 private:
  [[nodiscard]] virtual seconds time_left() const { return seconds::max(); }
  void set_sleeper(wake_signal* signal) noexcept;

  spin_flag lock_;
  bool cancelled_ = false;
  wake_signal* sleeper_ = nullptr;
};

template <any_clock Clock>
class time_limit final : public wait_limit {
 public:
  explicit time_limit(seconds since_epoch) noexcept : end_(since_epoch) {}

 private:
  [[nodiscard]] seconds time_left() const override { return time_until<Clock>(end_); }

  seconds end_;
};

}  // namespace estm::detail
