#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace estm {

template <class T>
struct tm_traits;

namespace detail {

inline constexpr std::size_t cache_line = 64;
inline constexpr std::size_t handle_size = 16;
inline constexpr std::size_t version_header_size = 16;

constexpr std::size_t round_up(std::size_t size, std::size_t step) { return (size + step - 1) / step * step; }

// The base of every container and of var.
struct composed_base {};

template <class T>
struct composed_by_default : std::is_base_of<composed_base, T> {};

// A specialization of tm_traits may leave a member out, so the library asks through these two functions.
template <class T>
consteval bool is_composed() {
  if constexpr (requires { tm_traits<T>::is_composed; }) {
    return static_cast<bool>(tm_traits<T>::is_composed);
  } else {
    return composed_by_default<T>::value;
  }
}

template <class First, class Second>
struct composed_by_default<std::pair<First, Second>> : std::bool_constant<is_composed<Second>()> {};

template <class T>
consteval std::size_t slots_that_fit() {
  const std::size_t alignment = std::max(alignof(T), alignof(void*));
  const std::size_t first = std::min(round_up(handle_size, alignment), cache_line);
  const std::size_t each = round_up(round_up(version_header_size, alignment) + sizeof(T), alignment);
  return std::min<std::size_t>((cache_line - first) / each, 2);
}

template <class T>
consteval std::size_t slot_count() {
  if constexpr (requires { tm_traits<T>::slot_count; }) {
    return static_cast<std::size_t>(tm_traits<T>::slot_count);
  } else {
    return slots_that_fit<T>();
  }
}

}  // namespace detail

/// How the library stores a T. A specialization gives only the members that it changes.
template <class T>
struct tm_traits {
  /// How many versions lie right behind the handle, sparing a cache miss: by default as many as fit in the handle's
  /// cache line, up to two. At most 31.
  static constexpr std::size_t slot_count = detail::slots_that_fit<T>();

  /// True for a type whose changing state is all in containers and vars. It is built in place and never cloned.
  static constexpr bool is_composed = detail::composed_by_default<T>::value;
};

}  // namespace estm
