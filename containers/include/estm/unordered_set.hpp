#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/hash/unordered.hpp>

#include <functional>

namespace estm {

/// A hash set, with the costs and conflicts of estm::unordered_map.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_set = detail::unordered<detail::set_kind<Key>, Hash, Equal>;

/// The container bound to a transaction, with the const members of std::unordered_set.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_setRO = detail::unordered_ro<unordered_set<Key, Hash, Equal>>;

/// The container bound to a transaction, with all the members of std::unordered_set but node handles.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
using unordered_setRW = detail::unordered_rw<unordered_set<Key, Hash, Equal>>;

}  // namespace estm
