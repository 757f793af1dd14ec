#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/hash/unordered.hpp>

#include <functional>

namespace estm {

/// A hash map that grows in small steps and never rehashes, so no insertion invalidates an iterator. Work on keys with
/// different hashes never conflicts. The hash is mixed, so the identity will do.
template <storable Key, storable T, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class unordered_map
    : public detail::unordered<unordered_map<Key, T, Hash, Equal>, detail::map_kind<Key, T>, Hash, Equal> {
 public:
  using unordered_map::unordered::unordered;
};

/// The container bound to a transaction, with the const members of std::unordered_map.
template <storable Key, storable T, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_mapRO = detail::unordered_ro<unordered_map<Key, T, Hash, Equal>>;

/// The container bound to a transaction, with all the members of std::unordered_map but node handles.
template <storable Key, storable T, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_mapRW = detail::unordered_rw<unordered_map<Key, T, Hash, Equal>>;

template <storable Key, storable T, class Hash, class Equal>
struct tx_wrapper<unordered_map<Key, T, Hash, Equal>>
    : detail::container_wrapper<unordered_map<Key, T, Hash, Equal>, unordered_mapRW<Key, T, Hash, Equal>> {};

template <storable Key, storable T, class Hash, class Equal>
struct tx_wrapper<const unordered_map<Key, T, Hash, Equal>>
    : detail::container_wrapper<const unordered_map<Key, T, Hash, Equal>, unordered_mapRO<Key, T, Hash, Equal>> {};

}  // namespace estm
