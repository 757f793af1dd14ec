#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/comparison/rb_tree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>

namespace estm {

/// estm::set on the thesis's red-black tree. It is slower, and a lookup conflicts with changes all along its path.
template <storable Key, class Compare = std::less<Key>>
class rb_set : public detail::ordered<rb_set<Key, Compare>, detail::set_kind<Key>, Compare, detail::rb_index> {
 public:
  using rb_set::ordered::ordered;
};

/// The set bound to a transaction, with the const members of std::set.
template <storable Key, class Compare = std::less<Key>>
using rb_setRO = detail::ordered_ro<rb_set<Key, Compare>>;

/// The set bound to a transaction, with all the members of std::set but node handles.
template <storable Key, class Compare = std::less<Key>>
using rb_setRW = detail::ordered_rw<rb_set<Key, Compare>>;

template <storable Key, class Compare>
struct tx_wrapper<rb_set<Key, Compare>> : detail::container_wrapper<rb_set<Key, Compare>, rb_setRW<Key, Compare>> {};

template <storable Key, class Compare>
struct tx_wrapper<const rb_set<Key, Compare>>
    : detail::container_wrapper<const rb_set<Key, Compare>, rb_setRO<Key, Compare>> {};

}  // namespace estm
