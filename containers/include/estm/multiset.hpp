#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/btree/btree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>
#include <initializer_list>
#include <iterator>

namespace estm {

/// An ordered set whose keys may repeat. Its costs and conflicts are those of estm::multimap.
template <storable Key, class Compare = std::less<Key>>
class multiset
    : public detail::ordered<multiset<Key, Compare>, detail::set_kind<Key>, Compare, detail::btree_index<0, false>> {
 public:
  using multiset::ordered::ordered;
  using multiset::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  multiset() = default;
  multiset(std::initializer_list<typename multiset::value_type> values) : multiset::ordered(values) {}
};

template <storable Key, class Compare = std::less<Key>>
multiset(std::initializer_list<Key>, Compare = Compare()) -> multiset<Key, Compare>;
template <std::input_iterator It, class Compare = std::less<std::iter_value_t<It>>>
multiset(It, It, Compare = Compare()) -> multiset<std::iter_value_t<It>, Compare>;

/// The multiset bound to a transaction, with the const members of std::multiset.
template <storable Key, class Compare = std::less<Key>>
using multisetRO = detail::ordered_ro<multiset<Key, Compare>>;

/// The multiset bound to a transaction, with all the members of std::multiset but node handles.
template <storable Key, class Compare = std::less<Key>>
using multisetRW = detail::ordered_rw<multiset<Key, Compare>>;

template <storable Key, class Compare>
struct tx_wrapper<multiset<Key, Compare>>
    : detail::container_wrapper<multiset<Key, Compare>, multisetRW<Key, Compare>> {};

template <storable Key, class Compare>
struct tx_wrapper<const multiset<Key, Compare>>
    : detail::container_wrapper<const multiset<Key, Compare>, multisetRO<Key, Compare>> {};

}  // namespace estm
