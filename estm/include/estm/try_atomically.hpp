#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/block.hpp>
#include <estm/detail/waiting/wait_limit.hpp>
#include <estm/transaction_group.hpp>

#include <chrono>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>
#include <version>

#ifdef __cpp_lib_jthread
#include <stop_token>
#endif

namespace estm {

namespace detail {

template <transaction_body Body>
using try_result_of = std::conditional_t<std::is_void_v<result_of<Body>>, bool, std::optional<result_of<Body>>>;

template <transaction_body Body>
try_result_of<Body> run_limited(transaction_group& group, wait_limit& limit, Body& body, std::source_location site) {
  transaction tx(group);
  block::enter(tx, attempt_kind::optimistic, site);
  for (; tx.active(); block::recover(token_of(tx), attempt_kind::optimistic, site, &limit)) {
    if (block::outcome<result_of<Body>> result; result.attempt(tx, body)) {
      if constexpr (std::is_void_v<result_of<Body>>) {
        return true;
      } else {
        return try_result_of<Body>(std::in_place, result.take());
      }
    }
  }
  return {};
}

}  // namespace detail

/// Returns once `time` has come. Before then it retries, and the sleep ends at that time at the latest, so a timeout is
/// one more alternative of or_else. Work the time out before the block, which runs again.
template <detail::any_clock Clock, class Duration>
void retry_until(transaction& tx, const std::chrono::time_point<Clock, Duration>& time) {
  detail::context& attempt = detail::context_of(tx);
  const detail::seconds left = detail::time_until<Clock>(time.time_since_epoch());
  if (left > detail::seconds::zero()) detail::retry_for(attempt, left);
}

// These are atomically() with a limit on the sleep in retry, and on nothing else. The body runs at least once. They
// return its result in a std::optional, or true for a void body; an empty result means that nothing was committed.
// Inside another block they nest, but cannot sleep there: that is a usage_error.

template <class Clock, class Duration, transaction_body Body>
detail::try_result_of<Body> try_atomically_until(transaction_group& group,
                                                 const std::chrono::time_point<Clock, Duration>& end, Body&& body,
                                                 std::source_location site = std::source_location::current()) {
  detail::time_limit<Clock> limit(end.time_since_epoch());
  return detail::run_limited(group, limit, body, site);
}

template <class Clock, class Duration, transaction_body Body>
detail::try_result_of<Body> try_atomically_until(const std::chrono::time_point<Clock, Duration>& end, Body&& body,
                                                 std::source_location site = std::source_location::current()) {
  return estm::try_atomically_until(default_group(), end, body, site);
}

template <class Rep, class Period, transaction_body Body>
detail::try_result_of<Body> try_atomically_for(transaction_group& group, const std::chrono::duration<Rep, Period>& time,
                                               Body&& body,
                                               std::source_location site = std::source_location::current()) {
  return estm::try_atomically_until(group, std::chrono::steady_clock::now() + detail::seconds(time), body, site);
}

template <class Rep, class Period, transaction_body Body>
detail::try_result_of<Body> try_atomically_for(const std::chrono::duration<Rep, Period>& time, Body&& body,
                                               std::source_location site = std::source_location::current()) {
  return estm::try_atomically_for(default_group(), time, body, site);
}

#ifdef __cpp_lib_jthread

template <transaction_body Body>
detail::try_result_of<Body> try_atomically(transaction_group& group, const std::stop_token& stop, Body&& body,
                                           std::source_location site = std::source_location::current()) {
  detail::wait_limit limit;
  const std::stop_callback on_stop(stop, [&] { limit.cancel(); });
  return detail::run_limited(group, limit, body, site);
}

template <transaction_body Body>
detail::try_result_of<Body> try_atomically(const std::stop_token& stop, Body&& body,
                                           std::source_location site = std::source_location::current()) {
  return estm::try_atomically(default_group(), stop, body, site);
}

#endif

template <detail::lacks_parameter Body>
auto try_atomically(detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto try_atomically(transaction_group&, detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto try_atomically_for(detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto try_atomically_for(transaction_group&, detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto try_atomically_until(detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto try_atomically_until(transaction_group&, detail::argument, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;

}  // namespace estm
