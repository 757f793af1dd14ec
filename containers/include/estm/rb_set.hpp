#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/comparison/rb_tree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>

namespace estm {

/// estm::set on the thesis's red-black tree. It is slower, and a lookup conflicts with changes all along its path.
template <storable Key, class Compare = std::less<Key>>
using rb_set = detail::ordered<detail::set_kind<Key>, Compare, detail::rb_index>;

/// The set bound to a transaction, with the const members of std::set.
template <storable Key, class Compare = std::less<Key>>
using rb_setRO = detail::ordered_ro<rb_set<Key, Compare>>;

/// The set bound to a transaction, with all the members of std::set but node handles.
template <storable Key, class Compare = std::less<Key>>
using rb_setRW = detail::ordered_rw<rb_set<Key, Compare>>;

}  // namespace estm
