#pragma once

#include <estm/detail/views/indexed_view.hpp>
#include <estm/detail/views/sequence_view.hpp>

namespace estm::detail {

template <class ReadingView>
class deque_rw : public indexed_rw<two_ended_rw<ReadingView>> {
 public:
  using indexed_rw<two_ended_rw<ReadingView>>::indexed_rw;

  void shrink_to_fit() { this->target().shrink_to_fit(this->tx()); }
};

}  // namespace estm::detail
