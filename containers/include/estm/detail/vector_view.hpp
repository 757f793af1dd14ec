#pragma once

#include <estm/detail/sequence_view.hpp>

#include <cstddef>

namespace estm::detail {

template <class Container>
class vector_ro : public sequence_ro<Container> {
  using base = sequence_ro<Container>;

 public:
  using base::base;
  using typename base::const_reference;

  [[nodiscard]] const_reference at(std::size_t index) const { return this->read(this->target().at(this->tx(), index)); }
  const_reference operator[](std::size_t index) const { return this->begin()[static_cast<std::ptrdiff_t>(index)]; }
  [[nodiscard]] std::size_t capacity() const { return this->target().capacity(this->tx()); }
};

template <class ReadingView>
class vector_rw : public sequence_rw<ReadingView> {
  using base = sequence_rw<ReadingView>;

 public:
  using base::at;
  using base::base;
  using typename base::reference;
  using base::operator[];

  reference at(std::size_t index) { return this->opened(this->target().at(this->tx(), index)); }
  reference operator[](std::size_t index) { return this->begin()[static_cast<std::ptrdiff_t>(index)]; }
  void reserve(std::size_t count) { this->target().reserve(this->tx(), count); }
  void shrink_to_fit() { this->target().shrink_to_fit(this->tx()); }
};

}  // namespace estm::detail
