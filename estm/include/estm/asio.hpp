#pragma once

// Support for Boost.Asio. No other header includes this one.

#include <estm/concepts.hpp>
#include <estm/detail/waiting/suspendable.hpp>
#include <estm/transaction_group.hpp>

// Boost 1.74 needs <utility> before its own headers, and those above include it.
#include <boost/asio/associated_allocator.hpp>
#include <boost/asio/associated_executor.hpp>
#include <boost/asio/async_result.hpp>
#include <boost/asio/dispatch.hpp>
#include <boost/asio/execution.hpp>
#include <boost/asio/execution_context.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>

#include <concepts>
#include <exception>
#include <list>
#include <memory>
#include <mutex>
#include <source_location>
#include <tuple>
#include <type_traits>
#include <utility>

namespace estm {

namespace detail {

template <class Executor>
concept asio_executor =
    boost::asio::execution::is_executor<Executor>::value || boost::asio::is_executor<Executor>::value;

// A handler gets a result beside an exception too.
template <class Body>
concept asio_body =
    plain_body<Body> && (std::is_void_v<result_of<Body>> || std::default_initializable<result_of<Body>>);

template <class Result>
struct asio_signature : std::type_identity<void(std::exception_ptr, Result)> {};

template <>
struct asio_signature<void> : std::type_identity<void(std::exception_ptr)> {};

// Owns the operations that are pending on a context, and destroys them when that shuts down.
class asio_operations final : public boost::asio::execution_context::service {
 public:
  using list = std::list<std::shared_ptr<void>>;

  static inline boost::asio::execution_context::id id;

  explicit asio_operations(boost::asio::execution_context& owner) : service(owner) {}

  template <asio_executor Executor>
  static asio_operations& of(const Executor& executor) {
    if constexpr (boost::asio::execution::is_executor<Executor>::value) {
      return boost::asio::use_service<asio_operations>(boost::asio::query(executor, boost::asio::execution::context));
    } else {
      return boost::asio::use_service<asio_operations>(executor.context());
    }
  }

  list::iterator add(std::shared_ptr<void> operation) {
    const std::scoped_lock lock(mutex_);
    return pending_.insert(pending_.end(), std::move(operation));
  }

  // A handler's destructor may do anything, so the lock is gone by then.
  void destroy(list::iterator operation) noexcept {
    list ended;
    const std::scoped_lock lock(mutex_);
    ended.splice(ended.end(), pending_, operation);
  }

 private:
  void shutdown() override {
    while (!pending_.empty()) destroy(pending_.begin());
  }

  std::mutex mutex_;
  list pending_;
};

template <asio_executor Executor, asio_body Body, std::move_constructible Handler>
// NOLINTNEXTLINE(cppcoreguidelines-virtual-class-destructor): it is final.
class asio_block final : public suspendable {
 public:
  asio_block(asio_operations& owner, group_state& group, std::source_location site, const Executor& executor, Body body,
             Handler handler)
      : suspendable(group, site, &owner),
        own_work_(executor),
        handler_work_(boost::asio::get_associated_executor(handler, executor)),
        owner_(owner),
        body_(std::move(body)),
        handler_(std::move(handler)) {}
  ~asio_block() { withdraw(); }

  static void launch(std::shared_ptr<asio_block> made) {
    asio_block& block = *made;
    block.place_ = block.owner_.add(std::move(made));
    block.start_later();
  }

 private:
  bool attempt(transaction& tx) override { return result_.attempt(tx, body_); }
  void post(resumption task) noexcept override { boost::asio::post(own_work_.get_executor(), std::move(task)); }

  using outcome = std::conditional_t<std::is_void_v<result_of<Body>>, std::tuple<std::exception_ptr>,
                                     std::tuple<std::exception_ptr, result_of<Body>>>;

  struct completion {
    using allocator_type = boost::asio::associated_allocator_t<Handler>;

    [[nodiscard]] allocator_type get_allocator() const noexcept {
      return boost::asio::get_associated_allocator(handler);
    }
    void operator()() { std::apply(std::move(handler), std::move(given)); }

    Handler handler;
    outcome given;
  };

  // The operation's memory is freed before the handler is called, or if moving the result throws.
  void complete() override {
    const auto work = std::move(handler_work_);
    const auto own_work = std::move(own_work_);
    const auto end = [](asio_block* self) { self->owner_.destroy(self->place_); };
    std::unique_ptr<asio_block, decltype(end)> pending(this);
    completion call{std::move(handler_), arguments()};
    pending.reset();
    boost::asio::dispatch(work.get_executor(), std::move(call));
  }

  outcome arguments() {
    if constexpr (std::is_void_v<result_of<Body>>) {
      return {error_};
    } else {
      return {error_, error_ ? result_of<Body>() : result_.take()};
    }
  }

  boost::asio::executor_work_guard<Executor> own_work_;
  boost::asio::executor_work_guard<boost::asio::associated_executor_t<Handler, Executor>> handler_work_;
  asio_operations& owner_;
  asio_operations::list::iterator place_;
  Body body_;
  Handler handler_;
  block::outcome<result_of<Body>> result_;
};

}  // namespace detail

/// atomically() as an asynchronous operation of Asio. Every attempt runs on `executor`, and a wait holds no thread but
/// keeps the executor's context running. It completes with `void(std::exception_ptr, R)`, where R is the result of
/// `body(tx)`, or R() beside an exception; for a void body, with `void(std::exception_ptr)`.
template <detail::asio_executor Executor, detail::asio_body Body, class Token>
auto async_atomically(transaction_group& group, const Executor& executor, Body body, Token&& token,
                      std::source_location site = std::source_location::current()) {
  const auto initiate = [state = &detail::state_of(group), site, executor]<class Handler>(Handler&& handler,
                                                                                          Body given) {
    using block = detail::asio_block<Executor, Body, std::decay_t<Handler>>;
    const auto allocator = boost::asio::get_associated_allocator(handler);
    block::launch(std::allocate_shared<block>(allocator, detail::asio_operations::of(executor), *state, site, executor,
                                              std::move(given), std::forward<Handler>(handler)));
  };
  using signature = typename detail::asio_signature<detail::result_of<Body>>::type;
  return boost::asio::async_initiate<Token, signature>(initiate, token, std::move(body));
}

template <detail::asio_executor Executor, detail::asio_body Body, class Token>
auto async_atomically(const Executor& executor, Body body, Token&& token,
                      std::source_location site = std::source_location::current()) {
  return estm::async_atomically(default_group(), executor, std::move(body), std::forward<Token>(token), site);
}

template <detail::is_coroutine Body>
auto async_atomically(detail::argument, Body&&, detail::argument) ESTM_DETAIL_NOT_A_COROUTINE;
template <detail::is_coroutine Body>
auto async_atomically(transaction_group&, detail::argument, Body&&, detail::argument) ESTM_DETAIL_NOT_A_COROUTINE;
template <detail::lacks_parameter Body>
auto async_atomically(detail::argument, Body&&, detail::argument) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto async_atomically(transaction_group&, detail::argument, Body&&, detail::argument) ESTM_DETAIL_NEEDS_PARAMETER;

}  // namespace estm
