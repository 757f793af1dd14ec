#pragma once

// Short compile errors for the commonest mistakes.
//
// A compiler prints each template between the user's line and a failed assertion. So the must_ classes are named first
// thing in the public members: a class is instantiated once, and says nothing when the library's inner parts name it.

#include <estm/tm_traits.hpp>

#include <array>
#include <concepts>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>

namespace estm {
class transaction;
}

namespace estm::detail {

// Ends the declaration of an overload that only a mistake selects. A requires-expression finds no such call. GCC can
// show the message only as a part of the signature, and Clang would list every overload of a deleted function.
// There the constraint keeps the attribute apart from the return type.
#ifdef __clang__
#define ESTM_DETAIL_REFUSED(message) \
  ->::estm::detail::any_result       \
    requires true                    \
  __attribute__((unavailable(message)))
#else
#define ESTM_DETAIL_REFUSED(message) ->::estm::detail::mistake<std::to_array(message)> = delete
#endif

template <std::array Message>
struct mistake;

// So that one error does not lead to another.
struct any_result {
  template <class T>
  operator T() const;  // NOLINT(google-explicit-constructor)
};

// Whatever a caller gives that is not a transaction, braces included.
struct argument {
  template <class... Parts>
    requires(!std::is_convertible_v<Parts, const transaction&> && ...)
  argument(Parts&&... /*parts*/);  // NOLINT(google-explicit-constructor)
};

#define ESTM_DETAIL_NEEDS_TX \
  ESTM_DETAIL_REFUSED("estm: the transaction is missing. Pass tx first, or for a container use c.ro(tx) or c.rw(tx).")

#define ESTM_DETAIL_NEEDS_PARAMETER \
  ESTM_DETAIL_REFUSED("estm: a block's function must take the transaction. Write [&](estm::transaction& tx) {...}.")

#define ESTM_DETAIL_NOT_ASSIGNED \
  ESTM_DETAIL_REFUSED("estm: = takes no transaction. Use set or store for a var, and c.rw(tx) = ... for a container.")

template <class T>
inline constexpr bool moves_quietly = std::is_nothrow_move_constructible_v<T>;

template <class Key, class Mapped>
inline constexpr bool moves_quietly<std::pair<const Key, Mapped>> =
    moves_quietly<Mapped> || std::is_copy_constructible_v<Mapped> || is_composed<Mapped>();

// Moving a var or a container may throw, which tells a struct of those from the usual move-only type.
template <class T>
struct must_be_writable {
  static constexpr bool can_be_opened = is_composed<T>() || std::is_copy_constructible_v<T>;
  static constexpr bool is_marked = can_be_opened || moves_quietly<T>;
  static constexpr bool is_copyable = can_be_opened || !is_marked;

  static_assert(is_marked,
                "estm: writing copies a value, and this one cannot be copied. For a struct of vars or containers, "
                "specialize estm::tm_traits with is_composed = true.");
  static_assert(is_copyable,
                "estm: writing an object clones it, and this type cannot be copied. Read it through ro(tx), change it "
                "with set, replace or insert_or_assign, or hold it in a parcel.");
};

template <class T>
struct must_be_writable<const T> {};

// Stands in for the functions of a key that has no hash, so that one error is all.
struct no_function {
  template <class... Keys>
  bool operator()(const Keys&... /*keys*/) const noexcept {
    return false;
  }
};

template <class Hash>
inline constexpr bool is_a_hash = std::is_copy_constructible_v<Hash>;

template <class Hash, class Function>
using if_hashed = std::conditional_t<is_a_hash<Hash>, Function, no_function>;

template <class Key>
struct must_have_order {
  static constexpr bool exists = requires(const Key& key) { key < key; };
  static_assert(exists, "estm: the key has no order. Give it operator< or <=>, or give the container a Compare.");
};

// Only its base tells the library's std::less from a user's specialization, which needs no operator<.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
template <class Key>
#ifdef _LIBCPP_VERSION
using base_of_less = std::__binary_function<Key, Key, bool>;
#else
using base_of_less = std::binary_function<Key, Key, bool>;
#endif
#pragma GCC diagnostic pop

template <class Compare, class Key>
concept relies_on_operator = std::same_as<Compare, std::less<Key>> && std::is_class_v<Key> &&
                             !std::same_as<Key, std::string> && std::is_base_of_v<base_of_less<Key>, Compare>;

// The operator may be declared long after the container, so only the bodies of functions look for it.
template <class Key>
struct checked_less : std::less<Key> {
  checked_less(const std::less<Key>& /*stateless*/) noexcept {}  // NOLINT(google-explicit-constructor)

  bool operator()(const Key& a, const Key& b) const {
    must_have_order<Key>();
    if constexpr (requires { a < b; }) {
      return a < b;
    } else {
      return false;
    }
  }
};

template <class Compare, class Key>
using checked_order = std::conditional_t<relies_on_operator<Compare, Key>, checked_less<Key>, Compare>;

template <class Container>
struct key_to_order : std::type_identity<int> {};

template <class Container>
  requires relies_on_operator<typename Container::key_compare, typename Container::key_type>
struct key_to_order<Container> : std::type_identity<typename Container::key_type> {};

template <class Queue>
  requires Queue::has_priorities && relies_on_operator<typename Queue::value_compare, typename Queue::value_type>
struct key_to_order<Queue> : std::type_identity<typename Queue::value_type> {};

template <class Container>
using must_order_keys = must_have_order<typename key_to_order<Container>::type>;

}  // namespace estm::detail
