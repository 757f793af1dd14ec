#pragma once

#include <estm/detail/mistakes.hpp>
#include <estm/tm_traits.hpp>
#include <estm/version.hpp>

#include <concepts>
#include <type_traits>

namespace estm {

/// A type that a handle, var or container can name. It may still be incomplete, so that types can be recursive.
template <class T>
concept storable = std::is_object_v<T> && !std::is_array_v<T> && std::same_as<T, std::remove_cv_t<T>>;

/// A container, a var, or a type marked with tm_traits<T>::is_composed.
template <class T>
concept composed = detail::is_composed<std::remove_cv_t<T>>();

/// A type that can be opened for writing.
template <class T>
concept writable = composed<T> || std::is_copy_constructible_v<T>;

/// A type that add() works on. Its += must be associative; neither that nor copying may throw.
template <class T>
concept addable =
    !std::same_as<T, bool> && std::is_nothrow_copy_constructible_v<T> && requires(T& sum, const T& amount) {
      { sum += amount } noexcept;
    };

/// The body of an atomic block.
template <class F>
concept transaction_body = std::invocable<F&, transaction&>;

namespace detail {

template <class F>
concept lacks_parameter = !transaction_body<F>;

// Aggregates are left out because the transaction would initialize their first member.
template <class T, class... Args>
concept takes_transaction = composed<T> && !std::is_aggregate_v<T> && std::is_constructible_v<T, transaction&, Args...>;

}  // namespace detail

/// A T can be built from these arguments; a composed T may take the transaction before them.
template <class T, class... Args>
concept buildable_from =
    std::is_nothrow_destructible_v<T> && (detail::takes_transaction<T, Args...> || std::is_constructible_v<T, Args...>);

}  // namespace estm
