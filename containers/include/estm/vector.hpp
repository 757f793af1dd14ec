#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/sequence/indexed_sequence.hpp>
#include <estm/detail/views/vector_view.hpp>
#include <estm/macros.hpp>

#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <stdexcept>

namespace estm {

template <storable T>
class vector;

/// A vector bound to a transaction, with the const members of std::vector.
template <storable T>
using vectorRO = detail::vector_ro<vector<T>>;

/// A vector bound to a transaction, with all the members of std::vector but data().
template <storable T>
using vectorRW = detail::assignable_view<detail::vector_rw<vectorRO<T>>, vectorRO<T>>;

/// A sequence with constant-time indexing, which grows without copying elements. Work on one element conflicts neither
/// with work on another nor with pushes and pops behind it, and two push_back calls do not conflict unless a
/// transaction looks at the size or the end. Inserting or erasing before the end conflicts with all.
template <storable T>
class vector : public detail::indexed_sequence<vector<T>, T, detail::front_kind::fixed, vectorRO<T>, vectorRW<T>> {
  using base = typename vector::indexed_sequence;

 public:
  using base::base;
  using base::operator=;
  using typename base::size_type;

  vector() = default;
  vector(std::initializer_list<T> values) : base(values) {}  // Not inherited, or GCC would not deduce T.

  [[nodiscard]] size_type capacity(transaction& tx) const { return this->body(tx).capacity(detail::context_of(tx)); }

  void reserve(transaction& tx, size_type count) {
    if (count > base::max_size()) throw std::length_error("estm: more elements than max_size()");
    this->body(tx).reserve(detail::context_of(tx), count);
  }

  static auto reserve(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto capacity() ESTM_DETAIL_NEEDS_TX;
};

template <storable T>
vector(std::size_t, T) -> vector<T>;
template <std::input_iterator It>
vector(It, It) -> vector<std::iter_value_t<It>>;

template <storable T>
struct tx_wrapper<vector<T>> : detail::container_wrapper<vector<T>, vectorRW<T>> {};

template <storable T>
struct tx_wrapper<const vector<T>> : detail::container_wrapper<const vector<T>, vectorRO<T>> {};

}  // namespace estm
