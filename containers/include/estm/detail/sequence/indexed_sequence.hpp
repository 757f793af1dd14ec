#pragma once

#include <estm/detail/sequence/chunk_store.hpp>
#include <estm/detail/sequence/sequence.hpp>
#include <estm/detail/views/view.hpp>

#include <cstddef>
#include <stdexcept>
#include <utility>
#include <vector>

namespace estm::detail {

// The members that vector and deque share.
template <class Self, storable T, front_kind Kind, class ReadingView, class WritingView>
class indexed_sequence : public sequence<Self, T, chunk_store<Kind>, ReadingView, WritingView> {
  using base = typename indexed_sequence::sequence;

 public:
  using base::base;
  using base::operator=;
  using typename base::size_type;

  /// Opens the element for writing, or throws std::out_of_range.
  T& at(transaction& tx, size_type index) {
    must_be_writable<T>();
    return cells<T>::open(context_of(tx), checked(tx, index));
  }
  [[nodiscard]] const T& at(transaction& tx, size_type index) const {
    return cells<T>::read(context_of(tx), checked(tx, index));
  }

  void shrink_to_fit(transaction& tx) { body(tx).shrink_to_fit(context_of(tx)); }

  /// Erases the elements that satisfy `unwanted`, and returns how many. Linear.
  template <element_predicate<T> Predicate>
  size_type erase_if(transaction& tx, Predicate unwanted) {
    return all_or_nothing(context_of(tx), [&] {
      std::vector<coordinate> erased;
      for (auto it = this->cbegin(tx), last = this->cend(tx); it != last; it += 1) {
        if (unwanted(detail::wrap(tx, it.deref(tx)))) erased.push_back(position_of(it).index());
      }
      for (const coordinate cell : erased) cells<T>::destroy(tx, chunk_position(body(tx), cell));
      body(tx).erase(context_of(tx), erased);
      return erased.size();
    });
  }

  static auto at(argument) ESTM_DETAIL_NEEDS_TX;
  auto operator[](argument) const ESTM_DETAIL_NEEDS_TX;

 protected:
  [[nodiscard]] chunk_body& body(transaction& tx) const { return this->store().body(context_of(tx)); }

 private:
  chunk_position checked(transaction& tx, size_type index) const {
    context& attempt = context_of(tx);
    const chunk_body& in = body(tx);
    const coordinate cell = in.begin(attempt) + static_cast<coordinate>(std::min(index, base::max_size()));
    if (in.touch<cell_of<T>, purpose::to_read>(attempt, cell) == nullptr) {
      throw std::out_of_range(Kind == front_kind::fixed ? "estm: vector::at: the index is not below size()"
                                                        : "estm: deque::at: the index is not below size()");
    }
    return {in, cell};
  }
};

}  // namespace estm::detail
