#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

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

// A trivial type that is less aligned than a pointer can hold none.
template <class T>
struct self_contained_by_default
    : std::bool_constant<std::is_arithmetic_v<T> || std::is_enum_v<T> ||
                         (std::is_trivially_copyable_v<T> && alignof(T) < alignof(void*))> {};

template <class T>
consteval bool is_self_contained() {
  if constexpr (requires { tm_traits<T>::is_self_contained; }) {
    return static_cast<bool>(tm_traits<T>::is_self_contained);
  } else {
    return self_contained_by_default<T>::value;
  }
}

template <class... Parts>
using all_self_contained =
    std::bool_constant<((!std::is_reference_v<Parts> && is_self_contained<std::remove_cvref_t<Parts>>()) && ...)>;

template <class Char>
struct self_contained_by_default<std::basic_string<Char>> : std::true_type {};
template <class First, class Second>
struct self_contained_by_default<std::pair<First, Second>> : all_self_contained<First, Second> {};
template <class... Parts>
struct self_contained_by_default<std::tuple<Parts...>> : all_self_contained<Parts...> {};
template <class T, std::size_t Size>
struct self_contained_by_default<std::array<T, Size>> : all_self_contained<T> {};
template <class T>
struct self_contained_by_default<std::vector<T>> : all_self_contained<T> {};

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

// The base of the traits and wrappers that no user has specialized.
struct unspecialized {};

template <class T>
concept has_own_slot_count = !std::is_base_of_v<unspecialized, tm_traits<T>> && requires { tm_traits<T>::slot_count; };

}  // namespace detail

/// How the library stores a T. A specialization gives only the members that it changes.
template <class T>
struct tm_traits : detail::unspecialized {
  /// How many versions lie right behind the handle, sparing a cache miss: by default as many as fit in the handle's
  /// cache line, up to two. At most 15. Giving it also gives each element of a sequence a handle of its own.
  static constexpr std::size_t slot_count = detail::slots_that_fit<T>();

  /// True for a type whose changing state is all in containers and vars. It is built in place and never cloned.
  static constexpr bool is_composed = detail::composed_by_default<T>::value;

  /// True if a copy of a T refers to nothing outside itself, as a string does and a string_view does not. A map keeps
  /// such a key after a missed lookup, and then conflicts only with that key; otherwise with its neighbours too.
  static constexpr bool is_self_contained = detail::self_contained_by_default<T>::value;
};

}  // namespace estm
