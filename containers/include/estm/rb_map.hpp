#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/comparison/rb_tree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>

namespace estm {

/// estm::map on the thesis's red-black tree. It is slower, and a lookup conflicts with changes all along its path.
template <storable Key, storable T, class Compare = std::less<Key>>
class rb_map : public detail::ordered<rb_map<Key, T, Compare>, detail::map_kind<Key, T>, Compare, detail::rb_index> {
 public:
  using rb_map::ordered::ordered;
  using rb_map::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  rb_map() = default;
  rb_map(std::initializer_list<typename rb_map::value_type> values) : rb_map::ordered(values) {}
};

template <class Key, storable T, class Compare = std::less<std::remove_const_t<Key>>>
rb_map(std::initializer_list<std::pair<Key, T>>, Compare = Compare()) -> rb_map<std::remove_const_t<Key>, T, Compare>;
template <std::input_iterator It, class Compare = std::less<detail::key_of_iterator<It>>>
rb_map(It, It, Compare = Compare()) -> rb_map<detail::key_of_iterator<It>, detail::mapped_of_iterator<It>, Compare>;

/// The map bound to a transaction, with the const members of std::map.
template <storable Key, storable T, class Compare = std::less<Key>>
using rb_mapRO = detail::ordered_ro<rb_map<Key, T, Compare>>;

/// The map bound to a transaction, with all the members of std::map but node handles.
template <storable Key, storable T, class Compare = std::less<Key>>
using rb_mapRW = detail::ordered_rw<rb_map<Key, T, Compare>>;

template <storable Key, storable T, class Compare>
struct tx_wrapper<rb_map<Key, T, Compare>>
    : detail::container_wrapper<rb_map<Key, T, Compare>, rb_mapRW<Key, T, Compare>> {};

template <storable Key, storable T, class Compare>
struct tx_wrapper<const rb_map<Key, T, Compare>>
    : detail::container_wrapper<const rb_map<Key, T, Compare>, rb_mapRO<Key, T, Compare>> {};

}  // namespace estm
