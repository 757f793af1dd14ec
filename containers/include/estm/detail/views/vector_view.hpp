#pragma once

#include <estm/detail/views/indexed_view.hpp>
#include <estm/detail/views/sequence_view.hpp>

#include <cstddef>

namespace estm::detail {

template <class Container>
class vector_ro : public indexed_ro<sequence_ro<Container>> {
 public:
  using indexed_ro<sequence_ro<Container>>::indexed_ro;

  [[nodiscard]] std::size_t capacity() const { return this->target().capacity(this->tx()); }
};

template <class ReadingView>
class vector_rw : public indexed_rw<sequence_rw<ReadingView>> {
 public:
  using indexed_rw<sequence_rw<ReadingView>>::indexed_rw;

  void reserve(std::size_t count) { this->target().reserve(this->tx(), count); }
  void shrink_to_fit() { this->target().shrink_to_fit(this->tx()); }
};

}  // namespace estm::detail
