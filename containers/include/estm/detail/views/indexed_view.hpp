#pragma once

// Adds at() and [] to the views of vector, deque and array. For a nested container [] gives the view by value, since
// programs may depend on that type.

#include <estm/detail/iterators/hand_out.hpp>

#include <cstddef>

namespace estm::detail {

template <class View>
class indexed_ro : public View {
 public:
  using typename View::const_reference;
  using View::View;

  [[nodiscard]] const_reference at(std::size_t index) const {
    return detail::hand_out(this->tx(), this->target().at(this->tx(), index));
  }
  wrapped<const typename View::value_type> operator[](std::size_t index) const {
    transaction& tx = this->tx();
    return detail::wrap(tx, (this->target().begin(tx) + static_cast<std::ptrdiff_t>(index)).deref(tx));
  }
};

template <class View>
class indexed_rw : public View {
 public:
  using typename View::reference;
  using View::at;
  using View::View;
  using View::operator[];

  reference at(std::size_t index) {
    must_be_writable<typename View::value_type>();
    return detail::hand_out(this->tx(), this->target().at(this->tx(), index));
  }
  wrapped<typename View::value_type> operator[](std::size_t index) {
    must_be_writable<typename View::value_type>();
    transaction& tx = this->tx();
    return detail::wrap(tx, (this->target().begin(tx) + static_cast<std::ptrdiff_t>(index)).deref(tx));
  }
};

}  // namespace estm::detail
