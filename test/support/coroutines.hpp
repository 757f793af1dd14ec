#pragma once

#include <estm/atomically_async.hpp>

#include <coroutine>
#include <exception>
#include <utility>

namespace test {

// A coroutine that starts at once, and is destroyed with this object.
class job {
 public:
  struct promise_type {
    job get_return_object() { return job(std::coroutine_handle<promise_type>::from_promise(*this)); }
    std::suspend_never initial_suspend() noexcept { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() noexcept {}
    void unhandled_exception() noexcept { error = std::current_exception(); }

    std::exception_ptr error;
  };

  job(job&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  ~job() { destroy(); }

  void destroy() noexcept {
    if (handle_) std::exchange(handle_, nullptr).destroy();
  }

  // Throws what it threw.
  [[nodiscard]] bool is_done() const {
    if (handle_.promise().error) std::rethrow_exception(handle_.promise().error);
    return handle_.done();
  }

 private:
  explicit job(std::coroutine_handle<promise_type> handle) noexcept : handle_(handle) {}

  std::coroutine_handle<promise_type> handle_;
};

// GCC takes the frame of a coroutine in a header for a type that other files could share.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wsubobject-linkage"
#endif

template <class Awaitable, class Result>
job await_into(Result& result, Awaitable block) {
  result = co_await block;
}

}  // namespace test
