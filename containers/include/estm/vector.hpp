#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/sequence/sequence.hpp>
#include <estm/detail/sequence/vector_store.hpp>
#include <estm/detail/views/vector_view.hpp>
#include <estm/macros.hpp>

#include <stdexcept>
#include <utility>
#include <vector>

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
class vector : public detail::sequence<vector<T>, T, detail::vector_store, vectorRO<T>, vectorRW<T>> {
  using base = detail::sequence<vector, T, detail::vector_store, vectorRO<T>, vectorRW<T>>;

 public:
  using base::base;
  using typename base::size_type;

  /// Opens the element for writing, or throws std::out_of_range.
  T& at(transaction& tx, size_type index) { return detail::open(detail::context_of(tx), element(tx, index)); }
  [[nodiscard]] const T& at(transaction& tx, size_type index) const {
    return detail::read(detail::context_of(tx), element(tx, index));
  }

  [[nodiscard]] size_type capacity(transaction& tx) const { return body(tx).capacity(detail::context_of(tx)); }

  void reserve(transaction& tx, size_type count) {
    if (count > base::max_size()) throw std::length_error("estm: more elements than max_size()");
    detail::context& attempt = detail::context_of(tx);
    detail::all_or_nothing(attempt, [&] { body(tx).reserve(attempt, count); });
  }

  void shrink_to_fit(transaction& tx) {
    detail::context& attempt = detail::context_of(tx);
    detail::all_or_nothing(attempt, [&] { body(tx).shrink_to_fit(attempt); });
  }

  /// Erases the elements that satisfy `unwanted`, and returns how many. Linear.
  template <detail::element_predicate<T> Predicate>
  size_type erase_if(transaction& tx, Predicate unwanted) {
    detail::context& attempt = detail::context_of(tx);
    return detail::all_or_nothing(attempt, [&] {
      std::vector<size_type> erased;
      for (size_type index = 0, count = this->size(tx); index != count; ++index) {
        if (unwanted(detail::wrap(tx, std::as_const(*this).at(tx, index)))) erased.push_back(index);
      }
      for (const size_type index : erased) element(tx, index).destroy(tx);
      body(tx).erase(attempt, erased);
      return erased.size();
    });
  }

 private:
  detail::vector_body& body(transaction& tx) const { return this->store().body(detail::context_of(tx)); }

  shared<T>& element(transaction& tx, size_type index) const {
    void* found = body(tx).find(detail::context_of(tx), index);
    if (found == nullptr) throw std::out_of_range("estm: vector::at: the index is not below size()");
    return *static_cast<shared<T>*>(found);
  }
};

template <storable T>
struct tx_wrapper<vector<T>> : detail::container_wrapper<vector<T>, vectorRW<T>> {};

template <storable T>
struct tx_wrapper<const vector<T>> : detail::container_wrapper<const vector<T>, vectorRO<T>> {};

}  // namespace estm
