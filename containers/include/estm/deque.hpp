#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/sequence/indexed_sequence.hpp>
#include <estm/detail/views/deque_view.hpp>
#include <estm/macros.hpp>

#include <cstddef>
#include <initializer_list>
#include <iterator>

namespace estm {

template <storable T>
class deque;

/// A deque bound to a transaction, with the const members of std::deque.
template <storable T>
using dequeRO = detail::indexed_ro<detail::sequence_ro<deque<T>>>;

/// A deque bound to a transaction, with all the members of std::deque.
template <storable T>
using dequeRW = detail::assignable_view<detail::deque_rw<dequeRO<T>>, dequeRO<T>>;

/// A sequence with constant-time indexing, pushes and pops. Work at one end does not conflict with work at the other
/// unless both use one element, and two push_back calls do not conflict. An index counts from the front, so using one
/// conflicts with changes there.
template <storable T>
class deque : public detail::indexed_sequence<deque<T>, T, detail::front_kind::moving, dequeRO<T>, dequeRW<T>> {
  using base = typename deque::indexed_sequence;

 public:
  using base::base;
  using base::operator=;
  using base::emplace_front;
  using base::pop_front;
  using base::push_front;

  deque() = default;
  deque(std::initializer_list<T> values) : base(values) {}  // Not inherited, or GCC would not deduce T.
};

template <storable T>
deque(std::size_t, T) -> deque<T>;
template <std::input_iterator It>
deque(It, It) -> deque<std::iter_value_t<It>>;

template <storable T>
struct tx_wrapper<deque<T>> : detail::container_wrapper<deque<T>, dequeRW<T>> {};

template <storable T>
struct tx_wrapper<const deque<T>> : detail::container_wrapper<const deque<T>, dequeRO<T>> {};

}  // namespace estm
