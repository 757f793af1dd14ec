#pragma once

// Containers whose nodes are so small that they split and merge all the time.

#include <estm/map.hpp>

#include <compare>
#include <functional>

namespace test {

template <estm::detail::entry_kind Kind, class Compare, bool Unique = true>
class tiny
    : public estm::detail::ordered<tiny<Kind, Compare, Unique>, Kind, Compare, estm::detail::btree_index<4, Unique>> {
 public:
  using tiny::ordered::ordered;
};

template <class Key, class T, class Compare = std::less<Key>>
using tiny_map = tiny<estm::detail::map_kind<Key, T>, Compare>;

template <class Key, class Compare = std::less<Key>>
using tiny_set = tiny<estm::detail::set_kind<Key>, Compare>;

template <class Key, class Compare = std::less<Key>>
using tiny_multiset = tiny<estm::detail::set_kind<Key>, Compare, false>;

template <estm::storable Key, estm::storable Mapped>
using tiny_multimap = tiny<estm::detail::map_kind<Key, Mapped>, std::less<Key>, false>;

// A plain element so large that a chunk holds only four.
struct alignas(64) wide {
  wide(int number = 0) noexcept : value(number) {}  // NOLINT(google-explicit-constructor)
  friend auto operator<=>(const wide&, const wide&) = default;

  int value;
};

}  // namespace test

template <class Kind, class Compare, bool Unique>
struct estm::tx_wrapper<test::tiny<Kind, Compare, Unique>>
    : detail::container_wrapper<test::tiny<Kind, Compare, Unique>,
                                detail::ordered_rw<test::tiny<Kind, Compare, Unique>>> {};

template <class Kind, class Compare, bool Unique>
struct estm::tx_wrapper<const test::tiny<Kind, Compare, Unique>>
    : detail::container_wrapper<const test::tiny<Kind, Compare, Unique>,
                                detail::ordered_ro<test::tiny<Kind, Compare, Unique>>> {};
