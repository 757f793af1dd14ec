#pragma once

#include <estm/detail/views/sequence_view.hpp>

#include <functional>
#include <utility>

namespace estm::detail {

template <class ReadingView>
class list_rw : public two_ended_rw<ReadingView> {
  using base = two_ended_rw<ReadingView>;

 protected:
  using base::target;
  using base::tx;

 public:
  using base::base;
  using typename base::const_iterator;
  using typename base::size_type;
  using typename base::value_type;

  void splice(const_iterator at, const list_rw& from) { target().splice(tx(), at.base(), from.target()); }
  void splice(const_iterator at, const list_rw& from, const_iterator which) {
    target().splice(tx(), at.base(), from.target(), which.base());
  }
  void splice(const_iterator at, const list_rw& from, const_iterator first, const_iterator last) {
    target().splice(tx(), at.base(), from.target(), first.base(), last.base());
  }

  template <element_relation<value_type> Compare = std::less<>>
  void sort(Compare less = {}) {
    target().sort(tx(), std::move(less));
  }

  template <element_relation<value_type> Compare = std::less<>>
  void merge(const list_rw& from, Compare less = {}) {
    target().merge(tx(), from.target(), std::move(less));
  }

  void reverse() { target().reverse(tx()); }

  template <element_relation<value_type> Equal = std::equal_to<>>
  size_type unique(Equal same = {}) {
    return target().unique(tx(), std::move(same));
  }

  template <element_predicate<value_type> Predicate>
  size_type remove_if(Predicate unwanted) {
    return target().remove_if(tx(), std::move(unwanted));
  }

  size_type remove(const value_type& value) { return target().remove(tx(), value); }
};

}  // namespace estm::detail
