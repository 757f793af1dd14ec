#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/waiting/suspendable.hpp>
#include <estm/transaction_group.hpp>
#include <estm/try_atomically.hpp>

#include <concepts>
#include <coroutine>
#include <exception>
#include <functional>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

namespace estm {

namespace detail {

template <class Post>
concept poster = std::move_constructible<Post> && std::invocable<Post&, resumption>;

// Stands in for a stop token and its callback.
struct unstoppable {
  template <std::invocable Callback>
  struct callback_type {
    callback_type(unstoppable /*token*/, Callback /*on_stop*/) noexcept {}
  };
};

template <class Token, class Callback>
struct stop_callback_for : std::type_identity<unstoppable::callback_type<Callback>> {};

#ifdef __cpp_lib_jthread
template <class Callback>
struct stop_callback_for<std::stop_token, Callback> : std::type_identity<std::stop_callback<Callback>> {};
#endif

template <poster Post, plain_body Body, std::copyable Token>
class [[nodiscard]] awaited_block {
  static constexpr bool can_stop = !std::same_as<Token, unstoppable>;

 public:
  awaited_block(group_state& group, Post post, Token stop, Body body, std::source_location site)
      : group_(&group), site_(site), post_(std::move(post)), body_(std::move(body)), stop_(std::move(stop)) {}

  // Before it is awaited.
  awaited_block(awaited_block&& other) noexcept(false)
      : awaited_block(*other.group_, std::move(other.post_), other.stop_, std::move(other.body_), other.site_) {}

  [[nodiscard]] bool await_ready() const noexcept { return false; }

  bool await_suspend(std::coroutine_handle<> caller) { return !running_.emplace(*this, caller).start(); }

  std::conditional_t<can_stop, try_result_of<Body>, result_of<Body>> await_resume() { return running_->take(); }

 private:
  // NOLINTNEXTLINE(cppcoreguidelines-virtual-class-destructor): it is final.
  class running final : public suspendable {
   public:
    running(awaited_block& given, std::coroutine_handle<> caller)
        : suspendable(*given.group_, given.site_),
          given_(given),
          caller_(caller),
          on_stop_(given.stop_, canceller{this}) {}
    ~running() { withdraw(); }

    auto take() {
      if (error_) std::rethrow_exception(error_);
      if constexpr (!can_stop) {
        return result_.take();
      } else if constexpr (std::is_void_v<result_of<Body>>) {
        return has_committed_;
      } else {
        return has_committed_ ? try_result_of<Body>(std::in_place, result_.take()) : std::nullopt;
      }
    }

   private:
    struct canceller {
      running* block;
      void operator()() const noexcept { block->cancel(); }
    };

    bool attempt(transaction& tx) override { return result_.attempt(tx, given_.body_); }
    void post(resumption task) noexcept override { std::invoke(given_.post_, std::move(task)); }
    void complete() override { caller_.resume(); }

    awaited_block& given_;
    std::coroutine_handle<> caller_;
    block::outcome<result_of<Body>> result_;
    [[no_unique_address]] typename stop_callback_for<Token, canceller>::type on_stop_;
  };

  group_state* group_;
  std::source_location site_;
  Post post_;
  Body body_;
  [[no_unique_address]] Token stop_;
  std::optional<running> running_;
};

}  // namespace detail

/// atomically() for a coroutine: `co_await` gives the result of `body(tx)`, or throws its exception. Where the block
/// retries, the coroutine is suspended and holds no thread.
///
/// `post` is given a move-only `void()` task to run later, for each rerun after a wait; the last one resumes the
/// coroutine. Any thread may call it, and it must neither throw nor wait for the task. Destroying the suspended
/// coroutine withdraws the wait.
template <detail::poster Post, detail::plain_body Body>
auto atomically_async(transaction_group& group, Post post, Body body,
                      std::source_location site = std::source_location::current()) {
  return detail::awaited_block(detail::state_of(group), std::move(post), detail::unstoppable(), std::move(body), site);
}

template <detail::poster Post, detail::plain_body Body>
auto atomically_async(Post post, Body body, std::source_location site = std::source_location::current()) {
  return estm::atomically_async(default_group(), std::move(post), std::move(body), site);
}

#ifdef __cpp_lib_jthread

/// The same with a limit on the wait. Its result is that of try_atomically().
template <detail::poster Post, detail::plain_body Body>
auto atomically_async(transaction_group& group, Post post, std::stop_token stop, Body body,
                      std::source_location site = std::source_location::current()) {
  return detail::awaited_block(detail::state_of(group), std::move(post), std::move(stop), std::move(body), site);
}

template <detail::poster Post, detail::plain_body Body>
auto atomically_async(Post post, std::stop_token stop, Body body,
                      std::source_location site = std::source_location::current()) {
  return estm::atomically_async(default_group(), std::move(post), std::move(stop), std::move(body), site);
}

#endif

template <detail::is_coroutine Body>
auto atomically_async(detail::argument, Body&&) ESTM_DETAIL_NOT_A_COROUTINE;
template <detail::is_coroutine Body>
auto atomically_async(detail::argument, detail::argument, Body&&) ESTM_DETAIL_NOT_A_COROUTINE;
template <detail::is_coroutine Body>
auto atomically_async(transaction_group&, detail::argument, detail::argument, Body&&) ESTM_DETAIL_NOT_A_COROUTINE;
template <detail::lacks_parameter Body>
auto atomically_async(detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto atomically_async(detail::argument, detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto atomically_async(transaction_group&, detail::argument, detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;

}  // namespace estm
