#pragma once

#include <chrono>
#include <concepts>
#include <mutex>

namespace estm::detail {

using deadline = std::chrono::steady_clock::time_point;
inline constexpr deadline never = deadline::max();

// Where one thread or fiber sleeps until another wakes it.
class parker {
 public:
  virtual ~parker() = default;

  // Returns false if the deadline came first.
  virtual bool park(deadline until) = 0;

  // The parker may be destroyed as soon as park() returns true.
  virtual void unpark() noexcept = 0;
};

template <class Mutex, class Condition>
  requires requires(Condition& condition, std::unique_lock<Mutex>& lock) { condition.wait(lock); }
class parker_on final : public parker {
 public:
  bool park(deadline until) override {
    std::unique_lock lock(mutex_);
    if (until != never) return woken_.wait_until(lock, until, [&] { return awake_; });
    woken_.wait(lock, [&] { return awake_; });
    return true;
  }

  void unpark() noexcept override {
    const std::scoped_lock lock(mutex_);
    awake_ = true;
    woken_.notify_one();
  }

 private:
  Mutex mutex_;
  Condition woken_;
  bool awake_ = false;
};

// How to wait on a thread that has other work to run meanwhile.
class thread_scheduler {
 public:
  using parker_use = bool (*)(parker&, void* argument);

  virtual void yield() noexcept = 0;

  // Calls `use` with a parker that suspends only the running fiber.
  virtual bool lend_parker(parker_use use, void* argument) = 0;

 protected:
  ~thread_scheduler() = default;
};

}  // namespace estm::detail
