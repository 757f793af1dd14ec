#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/sequence/list_store.hpp>
#include <estm/detail/sequence/sequence.hpp>
#include <estm/detail/views/list_view.hpp>
#include <estm/macros.hpp>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <utility>
#include <vector>

namespace estm {

template <storable T>
class list;

/// A list bound to a transaction, with the const members of std::list.
template <storable T>
using listRO = detail::sequence_ro<list<T>>;

/// A list bound to a transaction, with all the members of std::list.
template <storable T>
using listRW = detail::assignable_view<detail::list_rw<listRO<T>>, listRO<T>>;

/// A doubly linked list. Inserting and erasing take constant time and conflict only with work on the adjacent links, so
/// the two ends are independent while the list holds more than two elements.
template <storable T>
class list : public detail::sequence<list<T>, T, detail::list_store, listRO<T>, listRW<T>> {
  using base = detail::sequence<list, T, detail::list_store, listRO<T>, listRW<T>>;

 public:
  using base::base;
  using base::operator=;
  using base::emplace_front;
  using base::pop_front;
  using base::push_front;
  using typename base::const_iterator;
  using typename base::size_type;

  list() = default;
  list(std::initializer_list<T> values) : base(values) {}  // Not inherited, or GCC would not deduce T.

  /// Moves all of `from` to before `at`, in constant time. Reads the size of `from`.
  void splice(transaction& tx, const_iterator at, list& from) {
    if (&from == this) detail::misuse("a list was spliced into itself; name the range to move");
    move_nodes(tx, at, from, from.begin(tx), from.end(tx), from.size(tx));
  }

  void splice(transaction& tx, const_iterator at, list& from, const_iterator which) {
    move_nodes(tx, at, from, which, const_iterator(which).preincrement(tx), 1);
  }

  /// Constant time within one list; otherwise linear in the length of the range.
  void splice(transaction& tx, const_iterator at, list& from, const_iterator first, const_iterator last) {
    const auto count = &from == this ? 0 : std::distance(make_read(tx, first), make_read(tx, last));
    move_nodes(tx, at, from, first, last, static_cast<size_type>(count));
  }

  template <std::convertible_to<const_iterator>... Range>
  void splice(transaction& tx, const_iterator at, list&& from, const Range&... range) {
    splice(tx, at, from, range...);
  }

  // The members below only read elements, and keep iterators valid.

  template <detail::element_relation<T> Compare = std::less<>>
  void sort(transaction& tx, Compare less = {}) {
    auto nodes = collect(tx);
    std::stable_sort(nodes.begin(), nodes.end(), by_value(tx, less));
    relink(tx, nodes);
  }

  template <detail::element_relation<T> Compare = std::less<>>
  void merge(transaction& tx, list& from, Compare less = {}) {
    if (&from == this) return;
    const auto mine = collect(tx);
    const auto theirs = from.collect(tx);
    std::vector<entry> merged;
    std::merge(mine.begin(), mine.end(), theirs.begin(), theirs.end(), std::back_inserter(merged), by_value(tx, less));
    detail::all_or_nothing(detail::context_of(tx), [&] {
      splice(tx, this->end(tx), from);
      relink(tx, merged);
    });
  }

  template <detail::element_relation<T> Compare = std::less<>>
  void merge(transaction& tx, list&& from, Compare less = {}) {
    merge(tx, from, std::move(less));
  }

  void reverse(transaction& tx) {
    std::vector<position> order;
    for (auto it = this->cend(tx), first = this->cbegin(tx); it != first;)
      order.push_back(position_of(it.predecrement(tx)));
    reorder(tx, order);
  }

  template <detail::element_relation<T> Equal = std::equal_to<>>
  size_type unique(transaction& tx, Equal same = {}) {
    const T* kept = nullptr;
    return this->erase_values_if(tx, [&](const T& value) {
      if (kept != nullptr && same(detail::wrap(tx, *kept), detail::wrap(tx, value))) return true;
      kept = std::addressof(value);
      return false;
    });
  }

  template <detail::element_predicate<T> Predicate>
  size_type remove_if(transaction& tx, Predicate unwanted) {
    return this->erase_values_if(tx, [&](const T& value) { return unwanted(detail::wrap(tx, value)); });
  }

  size_type remove(transaction& tx, const T& value) {
    return remove_if(tx, [&](const auto& element) { return element == detail::wrap(tx, value); });
  }

  template <detail::element_predicate<T> Predicate>
  size_type erase_if(transaction& tx, Predicate unwanted) {
    return remove_if(tx, std::move(unwanted));
  }

  static auto splice(detail::argument, detail::argument, detail::argument = {},
                     detail::argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto sort(detail::argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto reverse() ESTM_DETAIL_NEEDS_TX;
  static auto remove(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto remove_if(detail::argument) ESTM_DETAIL_NEEDS_TX;

 private:
  using position = detail::node_ring::position;

  struct entry {
    position at;
    const T* value;
  };

  template <class Compare>
  static auto by_value(transaction& tx, Compare& less) {
    return [&](const entry& a, const entry& b) -> bool {
      return less(detail::wrap(tx, *a.value), detail::wrap(tx, *b.value));
    };
  }

  std::vector<entry> collect(transaction& tx) const {
    std::vector<entry> nodes;
    for (auto it = this->begin(tx), last = this->end(tx); it != last; it.preincrement(tx)) {
      nodes.push_back({position_of(it), std::addressof(it.deref(tx))});
    }
    return nodes;
  }

  void relink(transaction& tx, const std::vector<entry>& nodes) {
    std::vector<position> order(nodes.size());
    std::ranges::transform(nodes, order.begin(), &entry::at);
    reorder(tx, order);
  }

  void reorder(transaction& tx, const std::vector<position>& order) {
    detail::context& attempt = detail::context_of(tx);
    detail::all_or_nothing(attempt, [&] { this->store().reorder(attempt, order); });
  }

  void move_nodes(transaction& tx, const_iterator at, list& from, const_iterator first, const_iterator last,
                  size_type count) {
    detail::context& attempt = detail::context_of(tx);
    detail::all_or_nothing(attempt, [&] {
      this->store().splice(attempt, position_of(at), from.store(), position_of(first), position_of(last), count);
    });
  }
};

template <storable T>
list(std::size_t, T) -> list<T>;
template <std::input_iterator It>
list(It, It) -> list<std::iter_value_t<It>>;

template <storable T>
struct tx_wrapper<list<T>> : detail::container_wrapper<list<T>, listRW<T>> {};

template <storable T>
struct tx_wrapper<const list<T>> : detail::container_wrapper<const list<T>, listRO<T>> {};

}  // namespace estm
