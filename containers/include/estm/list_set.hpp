#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/comparison/sorted_list.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>

namespace estm {

/// estm::set on a sorted list. Lookups are linear, and conflict with changes to all smaller keys.
template <storable Key, class Compare = std::less<Key>>
class list_set : public detail::ordered<list_set<Key, Compare>, detail::set_kind<Key>, Compare, detail::list_index> {
 public:
  using list_set::ordered::ordered;
};

/// The set bound to a transaction, with the const members of std::set.
template <storable Key, class Compare = std::less<Key>>
using list_setRO = detail::ordered_ro<list_set<Key, Compare>>;

/// The set bound to a transaction, with all the members of std::set but node handles.
template <storable Key, class Compare = std::less<Key>>
using list_setRW = detail::ordered_rw<list_set<Key, Compare>>;

template <storable Key, class Compare>
struct tx_wrapper<list_set<Key, Compare>>
    : detail::container_wrapper<list_set<Key, Compare>, list_setRW<Key, Compare>> {};

template <storable Key, class Compare>
struct tx_wrapper<const list_set<Key, Compare>>
    : detail::container_wrapper<const list_set<Key, Compare>, list_setRO<Key, Compare>> {};

}  // namespace estm
