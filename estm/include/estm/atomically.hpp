#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/block.hpp>
#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>

#include <concepts>
#include <source_location>
#include <type_traits>

namespace estm {

// A body may run many times, so none of these forwards it.

/// Runs `body(tx)` until it commits, and returns its result by value. An exception undoes the block and propagates.
/// Inside another block of the same group it nests.
template <transaction_body Body>
detail::result_of<Body> atomically(transaction_group& group, Body&& body,
                                   std::source_location site = std::source_location::current()) {
  return detail::run_block(detail::state_of(group), detail::attempt_kind::optimistic, body, site);
}

template <transaction_body Body>
detail::result_of<Body> atomically(Body&& body, std::source_location site = std::source_location::current()) {
  return detail::run_block(detail::default_state, detail::attempt_kind::optimistic, body, site);
}

/// Runs `body(tx)` once, on a snapshot of all finished commits. It keeps no log, never conflicts and holds up no
/// writer. A write or a retry in it is a usage_error.
template <transaction_body Body>
detail::result_of<Body> read_only(transaction_group& group, Body&& body,
                                  std::source_location site = std::source_location::current()) {
  return detail::run_block(detail::state_of(group), detail::attempt_kind::read_only, body, site);
}

template <transaction_body Body>
detail::result_of<Body> read_only(Body&& body, std::source_location site = std::source_location::current()) {
  return detail::run_block(detail::default_state, detail::attempt_kind::read_only, body, site);
}

/// Runs `body(tx)` exactly once, so it may do I/O. Other writers of the group wait at their commits meanwhile; readers
/// go on. An exception still undoes its writes. Calling it inside an ordinary block, or retrying out of it, is a
/// usage_error.
template <transaction_body Body>
detail::result_of<Body> irrevocably(transaction_group& group, Body&& body,
                                    std::source_location site = std::source_location::current()) {
  detail::check_may_be_irrevocable();
  return detail::run_block(detail::state_of(group), detail::attempt_kind::irrevocable, body, site);
}

template <transaction_body Body>
detail::result_of<Body> irrevocably(Body&& body, std::source_location site = std::source_location::current()) {
  return estm::irrevocably(default_group(), body, site);
}

/// Runs the alternatives in turn, each as a nested block, and returns the result of the first that does not retry.
/// If all retry, so does `tx`, and it waits on what any of them read.
template <transaction_body First, transaction_body... Rest>
auto or_else(transaction& tx, First&& first, Rest&&... rest)
    -> std::common_type_t<detail::result_of<First>, detail::result_of<Rest>...> {
  using result_type = std::common_type_t<detail::result_of<First>, detail::result_of<Rest>...>;
  transaction child(tx);
  detail::block::enter_slowly(detail::token_of(child), detail::attempt_kind::optimistic, {});
  if (detail::block::outcome<result_type> result; result.attempt(child, first)) return result.take();
  detail::block::give_way(detail::token_of(child));
  if constexpr (sizeof...(Rest) == 0) {
    estm::retry(tx);
  } else {
    return estm::or_else(tx, rest...);
  }
}

/// Retries unless the condition is true.
template <class Condition>
  requires(std::constructible_from<bool, const Condition&> && !std::invocable<Condition> &&
           !transaction_body<Condition>)
void check(transaction& tx, const Condition& condition) {
  if (!static_cast<bool>(condition)) estm::retry(tx);
}

template <detail::lacks_parameter Body>
auto atomically(Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto atomically(transaction_group&, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto read_only(Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto read_only(transaction_group&, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto irrevocably(Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <detail::lacks_parameter Body>
auto irrevocably(transaction_group&, Body&&) ESTM_DETAIL_NEEDS_PARAMETER;
template <class... Bodies>
  requires(detail::lacks_parameter<Bodies> || ...)
auto or_else(transaction&, Bodies&&...) ESTM_DETAIL_NEEDS_PARAMETER;

}  // namespace estm
