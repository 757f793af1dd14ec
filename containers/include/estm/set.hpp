#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/btree/btree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>
#include <initializer_list>
#include <iterator>

namespace estm {

/// An ordered set on a B+tree. Its costs and conflicts are those of estm::map.
template <storable Key, class Compare = std::less<Key>>
class set : public detail::ordered<set<Key, Compare>, detail::set_kind<Key>, Compare, detail::btree_index<>> {
 public:
  using set::ordered::ordered;
  using set::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  set() = default;
  set(std::initializer_list<typename set::value_type> values) : set::ordered(values) {}
};

template <storable Key, class Compare = std::less<Key>>
set(std::initializer_list<Key>, Compare = Compare()) -> set<Key, Compare>;
template <std::input_iterator It, class Compare = std::less<std::iter_value_t<It>>>
set(It, It, Compare = Compare()) -> set<std::iter_value_t<It>, Compare>;

/// The set bound to a transaction, with the const members of std::set.
template <storable Key, class Compare = std::less<Key>>
using setRO = detail::ordered_ro<set<Key, Compare>>;

/// The set bound to a transaction, with all the members of std::set but node handles.
template <storable Key, class Compare = std::less<Key>>
using setRW = detail::ordered_rw<set<Key, Compare>>;

template <storable Key, class Compare>
struct tx_wrapper<set<Key, Compare>> : detail::container_wrapper<set<Key, Compare>, setRW<Key, Compare>> {};

template <storable Key, class Compare>
struct tx_wrapper<const set<Key, Compare>> : detail::container_wrapper<const set<Key, Compare>, setRO<Key, Compare>> {};

}  // namespace estm
