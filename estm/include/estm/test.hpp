#pragma once

#include <estm/detail/meaning/condition.hpp>
#include <estm/shared.hpp>
#include <estm/transaction.hpp>
#include <estm/var.hpp>

#include <concepts>
#include <utility>

namespace estm {

namespace detail {

template <storable T>
const shared<T>& object_of(const shared<T>& object) noexcept {
  return object;
}

template <storable T>
const shared<T>& object_of(const shared<T>* object) noexcept {
  return *object;
}

template <class Operand>
using operand_value = decltype(object_of(std::declval<const Operand&>()).openRO(std::declval<transaction&>()));

}  // namespace detail

/// Returns `condition(values...)` for these vars and handles, and conflicts only with a commit that changes that
/// answer. The condition is treated as by shared<T>::test.
template <class... Operands, std::predicate<detail::operand_value<Operands>...> Predicate>
[[nodiscard]] bool test(transaction& tx, Predicate condition, const Operands&... operands) {
  using detail::object_of;
  return detail::test_objects(detail::context_of(tx, nullptr), condition, object_of(operands)...);
}

}  // namespace estm
