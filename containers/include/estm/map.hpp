#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/btree/btree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>

namespace estm {

/// An ordered map on a B+tree. Lookups and updates are logarithmic. Work on different keys never conflicts, and a scan
/// conflicts only with changes in its range.
template <storable Key, storable T, class Compare = std::less<Key>>
class map : public detail::ordered<map<Key, T, Compare>, detail::map_kind<Key, T>, Compare, detail::btree_index<>> {
 public:
  using map::ordered::ordered;
};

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
