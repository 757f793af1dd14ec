#pragma once

#include <estm/atomically.hpp>
#include <estm/transaction.hpp>

#include <concepts>
#include <source_location>

namespace estm::detail {

// The result type of a macro block's lambda. The compiler's complaint about a stray `return` quotes this name.
struct an_atomic_block_must_run_to_its_end {
  struct key {};
  explicit an_atomic_block_must_run_to_its_end(key /*unused*/) noexcept {}
};

inline an_atomic_block_must_run_to_its_end end_of_block(const transaction& /*tx*/) noexcept {
  return an_atomic_block_must_run_to_its_end({});
}

template <std::invocable... Alternatives>
void run_macro_block(transaction& tx, std::source_location site, Alternatives... alternatives) {
  auto body = [&]([[maybe_unused]] transaction& running) {
    if constexpr (sizeof...(Alternatives) == 1) {
      (alternatives(), ...);
    } else {
      estm::or_else(running, [&](transaction& /*nested*/) { alternatives(); }...);
    }
  };
  if (tx.active()) {
    estm::or_else(tx, body);
  } else {
    block::enter(tx, attempt_kind::optimistic, site);
    block::finish(tx, attempt_kind::optimistic, body, site);
  }
}

}  // namespace estm::detail

/// ATOMIC_BEGIN(tx) {...} ATOMIC_ELSE(tx) {...} ATOMIC_END(tx); is atomically() around or_else(), run on `tx`.
/// Each part is a lambda, so a return, break, continue or goto that would skip the commit does not compile.
// clang-format off
#define ESTM_ATOMIC_BEGIN(tx) \
  ::estm::detail::run_macro_block(tx, ::std::source_location::current(), \
                                  [&]() -> ::estm::detail::an_atomic_block_must_run_to_its_end {
#define ESTM_ATOMIC_ELSE(tx) \
  return ::estm::detail::end_of_block(tx); }, [&]() -> ::estm::detail::an_atomic_block_must_run_to_its_end {
#define ESTM_ATOMIC_END(tx) \
  return ::estm::detail::end_of_block(tx); })
// clang-format on

#ifndef ESTM_NO_SHORT_MACROS
#define ATOMIC_BEGIN(tx) ESTM_ATOMIC_BEGIN(tx)
#define ATOMIC_ELSE(tx) ESTM_ATOMIC_ELSE(tx)
#define ATOMIC_END(tx) ESTM_ATOMIC_END(tx)
#endif
