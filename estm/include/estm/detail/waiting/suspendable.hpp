#pragma once

// A block that waits without a thread. See suspension.cpp.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/block.hpp>

#include <coroutine>
#include <exception>
#include <source_location>
#include <utility>

namespace estm::detail {

class suspension;

// The task that goes on with a block that has been woken. If it is dropped, the block stays suspended for good.
class resumption {
 public:
  explicit resumption(suspension& shared) noexcept : of_(&shared) {}
  resumption(resumption&& other) noexcept : of_(std::exchange(other.of_, nullptr)) {}
  ~resumption();

  resumption& operator=(resumption&& other) noexcept {
    const resumption old(std::move(*this));
    of_ = std::exchange(other.of_, nullptr);
    return *this;
  }

  void operator()() const;

 private:
  mutable suspension* of_;  // It holds a share.
};

// The side of such a block that knows its function. A derived class calls withdraw() first thing in its destructor.
class suspendable {
 public:
  // Blocks wait in line only behind those of the same event loop, as far as `loop` tells it from others.
  suspendable(group_state& group, std::source_location site, const void* loop = nullptr);
  suspendable(const suspendable&) = delete;
  suspendable& operator=(const suspendable&) = delete;

  // Makes the first attempt now, and returns true if the block has ended. Otherwise another thread may already have
  // completed it, and destroyed this object.
  [[nodiscard]] bool start();

  // Makes even the first attempt through post().
  void start_later() noexcept;

  // Ends the block at its next wait, or at once if it is waiting. Any thread may call it.
  void cancel() noexcept;

 protected:
  ~suspendable();

  // Waits for other threads to leave attempt() and post(). Afterwards none of the three is called. A hook or a
  // destructor may call it at the end of the block's own attempt.
  void withdraw() noexcept;

  std::exception_ptr error_;
  bool has_committed_ = false;

 private:
  friend class suspension;

  // As block::outcome::attempt().
  virtual bool attempt(transaction& tx) = 0;
  virtual void post(resumption task) noexcept = 0;

  // For a block that start() did not end. It may destroy this object.
  virtual void complete() = 0;

  suspension* shared_;
};

template <class Body>
concept is_coroutine = requires {
  typename std::coroutine_traits<std::invoke_result_t<Body&, transaction&>, Body&, transaction&>::promise_type;
};

template <class Body>
concept plain_body = transaction_body<Body> && !is_coroutine<Body>;

#define ESTM_DETAIL_NOT_A_COROUTINE \
  ESTM_DETAIL_REFUSED("estm: a block's function must not be a coroutine. Use return, and co_await outside the block.")

}  // namespace estm::detail
