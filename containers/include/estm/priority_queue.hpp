#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/queue/priority_store.hpp>
#include <estm/detail/queue/queue_front.hpp>
#include <estm/macros.hpp>

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <span>  // It has the concepts of <ranges> that are used here, and compiles much sooner.
#include <string>
#include <utility>
#include <vector>

namespace estm {

/// A blocking queue that gives the greatest element first, and of equal ones the oldest. Pushes and pops are
/// logarithmic. Pushes commute; a push conflicts with a pop or top only if it would have come out first.
template <storable T, class Compare = std::less<T>>
class priority_queue : public detail::queue_front<priority_queue<T, Compare>, T> {
 public:
  using value_compare = Compare;
  static constexpr bool has_priorities = true;

  // Each constructor may take a group or a running transaction first.

  priority_queue() : priority_queue(detail::home()) {}
  explicit priority_queue(const Compare& less) : priority_queue(detail::home(), less) {}
  // NOLINTNEXTLINE(google-explicit-constructor): lets an aggregate's member be given as `{group}`.
  priority_queue(detail::home where, const Compare& less = Compare()) : store_(where.group(), less) {}

  template <std::input_iterator It>
  priority_queue(It first, It last, const Compare& less = Compare())
      : priority_queue(detail::home(), first, last, less) {}
  template <std::input_iterator It>
  priority_queue(detail::home where, It first, It last, const Compare& less = Compare()) : priority_queue(where, less) {
    where.fill(
        [&](transaction& tx) {
          std::vector<shared<T>*> made;
          for (It it = first; it != last; ++it) made.push_back(shared<T>::construct(tx, *it));
          return made;
        },
        [&](transaction& tx, const std::vector<shared<T>*>& made, bool /*stands_apart*/) {
          for (shared<T>* each : made) link(tx, each);
        });
  }

  auto operator=(std::initializer_list<T>) ESTM_DETAIL_NOT_ASSIGNED;

  /// Conflicts with every push and pop.
  [[nodiscard]] std::size_t size(transaction& tx) const { return store_->size.total(use(tx)); }

  /// Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool empty(transaction& tx) const { return store_->size.is_zero(use(tx)); }

  /// It does not wait: on an empty queue it is a usage_error.
  [[nodiscard]] const T& top(transaction& tx) const {
    return detail::read(use(tx), detail::existing<T>(next(tx, detail::if_empty::go_on)));
  }

  /// Throws queue_closed if the queue is closed.
  template <class... Args>
    requires buildable_from<T, Args...>
  void emplace(transaction& tx, Args&&... args) {
    detail::must_order_keys<priority_queue>();
    await_room(tx);
    add(tx, *store_, std::forward<Args>(args)...);
  }

  template <std::ranges::input_range Range>
    requires buildable_from<T, std::ranges::range_reference_t<Range>>
  void push_range(transaction& tx, Range&& values) {
    this->check_open(tx);
    detail::all_or_nothing(use(tx), [&] {
      for (auto&& each : values) add(tx, *store_, std::forward<decltype(each)>(each));
    });
  }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { store_->set_name(store_->subject(), name); }

  static auto size() ESTM_DETAIL_NEEDS_TX;
  static auto empty() ESTM_DETAIL_NEEDS_TX;
  static auto top() ESTM_DETAIL_NEEDS_TX;
  static auto emplace(detail::argument = {}, detail::argument = {}, detail::argument = {}) ESTM_DETAIL_NEEDS_TX;

 private:
  friend class detail::queue_front<priority_queue, T>;
  using store = detail::priority_store<T, detail::checked_order<Compare, T>>;

  detail::context& use(transaction& tx) const { return detail::context_of(tx, store_->subject()); }
  auto look_at_size(detail::context& attempt) const { return store_->size.look(attempt); }

  shared<T>* next(transaction& tx, detail::if_empty then) const { return store_->top(use(tx), then); }
  const T& value_at(transaction& tx, shared<T>* element) const { return detail::read(use(tx), *element); }

  void remove(transaction& tx, shared<T>* element) {
    detail::all_or_nothing(use(tx), [&] {
      element->destroy(tx);
      store_->pop(use(tx), element);
    });
  }

  void await_room(transaction& tx) const { this->check_open(tx); }
  bool has_room(transaction& tx, std::size_t /*count*/) const { return await_room(tx), true; }

  template <class... Args>
  void add(transaction& tx, store& to, Args&&... args) {
    detail::all_or_nothing(use(tx), [&] { to.push(use(tx), shared<T>::construct(tx, std::forward<Args>(args)...)); });
  }

  // The caller holds a savepoint.
  void link(transaction& tx, shared<T>* element) { store_->push(use(tx), element); }

  static store* make_store(detail::group_state& group, const Compare& less) { return new store(group, less); }

  detail::lazy_owner<store, &make_store, Compare> store_;
};

template <std::input_iterator It, class Compare = std::less<std::iter_value_t<It>>>
priority_queue(It, It, Compare = Compare()) -> priority_queue<std::iter_value_t<It>, Compare>;

/// A priority_queue bound to a transaction.
template <storable T, class Compare = std::less<T>>
using priority_queueRO = detail::queue_ro<priority_queue<T, Compare>>;

template <storable T, class Compare = std::less<T>>
using priority_queueRW = detail::queue_rw<priority_queue<T, Compare>>;

template <storable T, class Compare>
struct tx_wrapper<priority_queue<T, Compare>>
    : detail::container_wrapper<priority_queue<T, Compare>, priority_queueRW<T, Compare>> {};

template <storable T, class Compare>
struct tx_wrapper<const priority_queue<T, Compare>>
    : detail::container_wrapper<const priority_queue<T, Compare>, priority_queueRO<T, Compare>> {};

}  // namespace estm
