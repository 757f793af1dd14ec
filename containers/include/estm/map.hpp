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

/// An ordered map on a B+tree. Lookups and updates are logarithmic. Work on different keys never conflicts, and a scan
/// conflicts only with changes in its range.
template <storable Key, storable T, class Compare = std::less<Key>>
class map : public detail::ordered<map<Key, T, Compare>, detail::map_kind<Key, T>, Compare, detail::btree_index<>> {
 public:
  using map::ordered::ordered;
  using map::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  map() = default;
  map(std::initializer_list<typename map::value_type> values) : map::ordered(values) {}
};

template <class Key, storable T, class Compare = std::less<std::remove_const_t<Key>>>
map(std::initializer_list<std::pair<Key, T>>, Compare = Compare()) -> map<std::remove_const_t<Key>, T, Compare>;
template <std::input_iterator It, class Compare = std::less<detail::key_of_iterator<It>>>
map(It, It, Compare = Compare()) -> map<detail::key_of_iterator<It>, detail::mapped_of_iterator<It>, Compare>;

/// The map bound to a transaction, with the const members of std::map.
template <storable Key, storable T, class Compare = std::less<Key>>
using mapRO = detail::ordered_ro<map<Key, T, Compare>>;

/// The map bound to a transaction, with all the members of std::map but node handles.
template <storable Key, storable T, class Compare = std::less<Key>>
using mapRW = detail::ordered_rw<map<Key, T, Compare>>;

template <storable Key, storable T, class Compare>
struct tx_wrapper<map<Key, T, Compare>> : detail::container_wrapper<map<Key, T, Compare>, mapRW<Key, T, Compare>> {};

template <storable Key, storable T, class Compare>
struct tx_wrapper<const map<Key, T, Compare>>
    : detail::container_wrapper<const map<Key, T, Compare>, mapRO<Key, T, Compare>> {};

}  // namespace estm
