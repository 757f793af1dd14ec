#pragma once

// Support for Boost.Fiber. Link estm::fiber; no other header includes this one.

#include <estm/detail/attempt/thread_state.hpp>
#include <estm/detail/waiting/parking.hpp>

#include <boost/fiber/algo/round_robin.hpp>
#include <boost/fiber/condition_variable.hpp>
#include <boost/fiber/context.hpp>
#include <boost/fiber/operations.hpp>
#include <boost/fiber/properties.hpp>

#ifdef __GLIBCXX__
#include <cxxabi.h>
#endif

#include <cstring>
#include <mutex>
#include <utility>

namespace estm {

namespace detail {

// The part of a thread's state that belongs to the fiber it is running.
class fiber_state final : public boost::fibers::fiber_properties {
 public:
  static fiber_state& of(boost::fibers::context& fiber) {
    if (fiber.get_properties() == nullptr) fiber.set_properties(new fiber_state(fiber));
    return static_cast<fiber_state&>(*fiber.get_properties());
  }

  void save() noexcept {
    library_ = this_thread;
#ifdef __GLIBCXX__
    std::memcpy(&exceptions_, abi::__cxa_get_globals(), sizeof exceptions_);
#endif
  }

  void restore() noexcept {
    library_.habits = this_thread.habits;
    library_.scheduler = this_thread.scheduler;
    this_thread = library_;
#ifdef __GLIBCXX__
    std::memcpy(abi::__cxa_get_globals(), &exceptions_, sizeof exceptions_);
#endif
  }

 private:
  explicit fiber_state(boost::fibers::context& fiber) noexcept : fiber_properties(&fiber) {}

  thread_state library_;

  // The Itanium ABI's record of exceptions under way: a fiber may wait while it handles one.
  struct {
    void* caught;
    unsigned uncaught;
  } exceptions_{};
};

// Boost's round robin, which also gives each fiber its own blocks and lets it wait without its thread.
class fiber_scheduler final : public boost::fibers::algo::round_robin, private thread_scheduler {
 public:
  fiber_scheduler() noexcept { this_thread.scheduler = this; }
  fiber_scheduler(const fiber_scheduler&) = delete;
  fiber_scheduler& operator=(const fiber_scheduler&) = delete;
  ~fiber_scheduler() override {
    if (this_thread.scheduler == this) this_thread.scheduler = nullptr;
  }

  boost::fibers::context* pick_next() noexcept override {
    boost::fibers::context* next = round_robin::pick_next();
    if (next != nullptr) switch_to(*next);
    return next;
  }

  // A fiber launched with launch::dispatch starts without being picked. The first sign of it is that it makes its
  // launcher ready.
  void awakened(boost::fibers::context* ready) noexcept override {
    switch_to(*boost::fibers::context::active());
    round_robin::awakened(ready);
  }

 private:
  void switch_to(boost::fibers::context& next) noexcept {
    if (&next == running_) return;
    fiber_state::of(*std::exchange(running_, &next)).save();
    fiber_state::of(next).restore();
  }

  void yield() noexcept override { boost::this_fiber::yield(); }

  bool lend_parker(parker_use use, void* argument) override {
    // A std::mutex, since a waker holds a spin lock and must not be suspended.
    parker_on<std::mutex, boost::fibers::condition_variable_any> bed;
    return use(bed, argument);
  }

  boost::fibers::context* running_ = boost::fibers::context::active();  // Whose state the thread has.
};

}  // namespace detail

/// Call it on each thread that runs transactions in fibers, before it starts any. A transaction that waits then
/// suspends only its fiber, and a fiber may yield inside a block. It installs a round-robin scheduling algorithm, so
/// fibers stay on their threads. A second call does nothing.
inline void use_fibers() {
  if (detail::this_thread.scheduler == nullptr) boost::fibers::use_scheduling_algorithm<detail::fiber_scheduler>();
}

}  // namespace estm
