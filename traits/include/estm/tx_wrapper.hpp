#pragma once

#include <estm/concepts.hpp>

#include <type_traits>
#include <utility>

namespace estm {

/// What a view or a bound iterator hands out for an element of type T, which is const when it is only read.
/// By default that is a reference. Specialize it to give a composed type a view of its own.
template <class T>
struct tx_wrapper : detail::unspecialized {
  using wrapper = T&;
  static wrapper get(transaction& /*tx*/, T& value) noexcept { return value; }
};

namespace detail {

template <class T>
using wrapped = typename tx_wrapper<T>::wrapper;

template <class T>
wrapped<T> wrap(transaction& tx, T& value) {
  return tx_wrapper<T>::get(tx, value);
}

template <class T>
concept has_view = !std::is_reference_v<wrapped<T>>;

// A container's view, which is handed out by reference, as a nested std:: container would be.
template <class T>
concept has_lasting_view = requires { requires tx_wrapper<T>::is_for_a_container; };

template <class Pair, class Mapped>
struct pair_wrapper {
  static constexpr bool is_for_a_container = has_lasting_view<Mapped>;
  using wrapper = std::pair<const typename Pair::first_type&, wrapped<Mapped>>;
  static wrapper get(transaction& tx, Pair& entry) { return {entry.first, detail::wrap(tx, entry.second)}; }
};

}  // namespace detail

/// A map's entry whose value has a view comes out as a pair of the key and that view.
template <class Key, detail::has_view Mapped>
struct tx_wrapper<std::pair<const Key, Mapped>> : detail::pair_wrapper<std::pair<const Key, Mapped>, Mapped> {};

template <class Key, class Mapped>
  requires detail::has_view<const Mapped>
struct tx_wrapper<const std::pair<const Key, Mapped>>
    : detail::pair_wrapper<const std::pair<const Key, Mapped>, const Mapped> {};

}  // namespace estm
