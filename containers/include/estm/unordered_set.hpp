#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/hash/unordered.hpp>

#include <functional>

namespace estm {

/// A hash set, with the costs and conflicts of estm::unordered_map.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class unordered_set : public detail::unordered<unordered_set<Key, Hash, Equal>, detail::set_kind<Key>, Hash, Equal> {
 public:
  using unordered_set::unordered::unordered;
};

/// The container bound to a transaction, with the const members of std::unordered_set.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_setRO = detail::unordered_ro<unordered_set<Key, Hash, Equal>>;

/// The container bound to a transaction, with all the members of std::unordered_set but node handles.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_setRW = detail::unordered_rw<unordered_set<Key, Hash, Equal>>;

template <storable Key, class Hash, class Equal>
struct tx_wrapper<unordered_set<Key, Hash, Equal>>
    : detail::container_wrapper<unordered_set<Key, Hash, Equal>, unordered_setRW<Key, Hash, Equal>> {};

template <storable Key, class Hash, class Equal>
struct tx_wrapper<const unordered_set<Key, Hash, Equal>>
    : detail::container_wrapper<const unordered_set<Key, Hash, Equal>, unordered_setRO<Key, Hash, Equal>> {};

}  // namespace estm
