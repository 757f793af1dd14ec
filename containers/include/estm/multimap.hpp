#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/btree/btree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>

namespace estm {

/// An ordered map whose keys may repeat. Equal keys are in the order of their commits, and insertions never conflict.
template <storable Key, storable T, class Compare = std::less<Key>>
class multimap : public detail::ordered<multimap<Key, T, Compare>, detail::map_kind<Key, T>, Compare,
                                        detail::btree_index<0, false>> {
 public:
  using multimap::ordered::ordered;
  using multimap::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  multimap() = default;
  multimap(std::initializer_list<typename multimap::value_type> values) : multimap::ordered(values) {}
};

template <class Key, storable T, class Compare = std::less<std::remove_const_t<Key>>>
multimap(std::initializer_list<std::pair<Key, T>>, Compare = Compare())
    -> multimap<std::remove_const_t<Key>, T, Compare>;
template <std::input_iterator It, class Compare = std::less<detail::key_of_iterator<It>>>
multimap(It, It, Compare = Compare()) -> multimap<detail::key_of_iterator<It>, detail::mapped_of_iterator<It>, Compare>;

/// The multimap bound to a transaction, with the const members of std::multimap.
template <storable Key, storable T, class Compare = std::less<Key>>
using multimapRO = detail::ordered_ro<multimap<Key, T, Compare>>;

/// The multimap bound to a transaction, with all the members of std::multimap but node handles.
template <storable Key, storable T, class Compare = std::less<Key>>
using multimapRW = detail::ordered_rw<multimap<Key, T, Compare>>;

template <storable Key, storable T, class Compare>
struct tx_wrapper<multimap<Key, T, Compare>>
    : detail::container_wrapper<multimap<Key, T, Compare>, multimapRW<Key, T, Compare>> {};

template <storable Key, storable T, class Compare>
struct tx_wrapper<const multimap<Key, T, Compare>>
    : detail::container_wrapper<const multimap<Key, T, Compare>, multimapRO<Key, T, Compare>> {};

}  // namespace estm
