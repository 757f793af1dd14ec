#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/hash/unordered.hpp>

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>

namespace estm {

/// A hash map that grows in small steps and never rehashes, so no insertion invalidates an iterator. Work on keys with
/// different hashes never conflicts. The hash is mixed, so the identity will do.
template <storable Key, storable T, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class unordered_map : public detail::unordered<unordered_map<Key, T, Hash, Equal>, detail::map_kind<Key, T>,
                                               detail::if_hashed<Hash, Hash>, detail::if_hashed<Hash, Equal>> {
  static_assert(detail::is_a_hash<Hash>,
                "estm: the key has no hash. Specialize std::hash for it, or give the container a Hash.");

 public:
  using unordered_map::unordered::unordered;
  using unordered_map::unordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  unordered_map() = default;
  unordered_map(std::initializer_list<typename unordered_map::value_type> values) : unordered_map::unordered(values) {}
};

template <class Key, storable T, class Hash = std::hash<std::remove_const_t<Key>>,
          class Equal = std::equal_to<std::remove_const_t<Key>>>
unordered_map(std::initializer_list<std::pair<Key, T>>, std::size_t = 1, Hash = Hash(), Equal = Equal())
    -> unordered_map<std::remove_const_t<Key>, T, Hash, Equal>;
template <std::input_iterator It, class Hash = std::hash<detail::key_of_iterator<It>>,
          class Equal = std::equal_to<detail::key_of_iterator<It>>>
unordered_map(It, It, std::size_t = 1, Hash = Hash(), Equal = Equal())
    -> unordered_map<detail::key_of_iterator<It>, detail::mapped_of_iterator<It>, Hash, Equal>;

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
