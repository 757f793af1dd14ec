#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/comparison/sorted_list.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>
#include <initializer_list>
#include <iterator>

namespace estm {

/// estm::set on a sorted list. Lookups are linear, and conflict with changes to all smaller keys.
template <storable Key, class Compare = std::less<Key>>
class list_set : public detail::ordered<list_set<Key, Compare>, detail::set_kind<Key>, Compare, detail::list_index> {
 public:
  using list_set::ordered::ordered;
  using list_set::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  list_set() = default;
  list_set(std::initializer_list<typename list_set::value_type> values) : list_set::ordered(values) {}
};

template <storable Key, class Compare = std::less<Key>>
list_set(std::initializer_list<Key>, Compare = Compare()) -> list_set<Key, Compare>;
template <std::input_iterator It, class Compare = std::less<std::iter_value_t<It>>>
list_set(It, It, Compare = Compare()) -> list_set<std::iter_value_t<It>, Compare>;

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
