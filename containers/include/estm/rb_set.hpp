#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/comparison/rb_tree.hpp>
#include <estm/detail/fronts/ordered.hpp>

#include <functional>
#include <initializer_list>
#include <iterator>

namespace estm {

/// estm::set on the thesis's red-black tree. It is slower, and a lookup conflicts with changes all along its path.
template <storable Key, class Compare = std::less<Key>>
class rb_set : public detail::ordered<rb_set<Key, Compare>, detail::set_kind<Key>, Compare, detail::rb_index> {
 public:
  using rb_set::ordered::ordered;
  using rb_set::ordered::operator=;

  // Not inherited, or GCC would not deduce from braces.
  rb_set() = default;
  rb_set(std::initializer_list<typename rb_set::value_type> values) : rb_set::ordered(values) {}
};

template <storable Key, class Compare = std::less<Key>>
rb_set(std::initializer_list<Key>, Compare = Compare()) -> rb_set<Key, Compare>;
template <std::input_iterator It, class Compare = std::less<std::iter_value_t<It>>>
rb_set(It, It, Compare = Compare()) -> rb_set<std::iter_value_t<It>, Compare>;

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
