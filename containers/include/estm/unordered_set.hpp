#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/hash/unordered.hpp>

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <iterator>

namespace estm {

/// A hash set, with the costs and conflicts of estm::unordered_map.
template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class unordered_set : public detail::unordered<unordered_set<Key, Hash, Equal>, detail::set_kind<Key>,
                                               detail::if_hashed<Hash, Hash>, detail::if_hashed<Hash, Equal>> {
  static_assert(detail::is_a_hash<Hash>,
                "estm: the key has no hash. Specialize std::hash for it, or give the container a Hash.");

 public:
  using unordered_set::unordered::unordered;
  using unordered_set::unordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  unordered_set() = default;
  unordered_set(std::initializer_list<typename unordered_set::value_type> values) : unordered_set::unordered(values) {}
};

template <storable Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
unordered_set(std::initializer_list<Key>, std::size_t = 1, Hash = Hash(), Equal = Equal())
    -> unordered_set<Key, Hash, Equal>;
template <std::input_iterator It, class Hash = std::hash<std::iter_value_t<It>>,
          class Equal = std::equal_to<std::iter_value_t<It>>>
unordered_set(It, It, std::size_t = 1, Hash = Hash(), Equal = Equal())
    -> unordered_set<std::iter_value_t<It>, Hash, Equal>;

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
