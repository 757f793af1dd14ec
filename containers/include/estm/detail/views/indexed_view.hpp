#pragma once

// Adds at() and [] to the views of vector and array.

#include <estm/tx_wrapper.hpp>

#include <cstddef>

namespace estm::detail {

template <class View>
class indexed_ro : public View {
 public:
  using typename View::const_reference;
  using View::View;

  [[nodiscard]] const_reference at(std::size_t index) const {
    return detail::wrap(this->tx(), this->target().at(this->tx(), index));
  }
  const_reference operator[](std::size_t index) const { return this->begin()[static_cast<std::ptrdiff_t>(index)]; }
};

template <class View>
class indexed_rw : public View {
 public:
  using typename View::reference;
  using View::at;
  using View::View;
  using View::operator[];

  reference at(std::size_t index) { return detail::wrap(this->tx(), this->target().at(this->tx(), index)); }
  reference operator[](std::size_t index) { return this->begin()[static_cast<std::ptrdiff_t>(index)]; }
};

}  // namespace estm::detail
