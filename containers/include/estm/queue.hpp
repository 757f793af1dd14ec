#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/queue/queue_front.hpp>
#include <estm/detail/queue/queue_store.hpp>
#include <estm/macros.hpp>

#include <bit>
#include <cstddef>
#include <initializer_list>
#include <limits>
#include <span>  // It has the concepts of <ranges> that are used here, and compiles much sooner.
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace estm {

/// The most elements that a queue may hold.
struct capacity {
  std::size_t value;
};

/// A blocking first-in, first-out queue; every operation takes constant time. Pushes commute with each other, and with
/// pops while the queue is neither empty nor full. Two pops conflict.
template <storable T>
class queue : public detail::queue_front<queue<T>, T> {
 public:
  static constexpr bool has_priorities = false;

  // Each constructor may take a group or a running transaction first.

  queue() : queue(detail::home()) {}
  // NOLINTBEGIN(google-explicit-constructor): lets an aggregate's member be given as `{group}` or `{capacity{4}}`.
  queue(estm::capacity most) : queue(detail::home(), most) {}
  queue(detail::home where, estm::capacity most = {unbounded}) : store_(where.group(), most.value) {
    if (most.value == 0) detail::misuse("a queue of capacity 0 could never be pushed to; give at least 1");
  }
  // NOLINTEND(google-explicit-constructor)

  auto operator=(std::initializer_list<T>) ESTM_DETAIL_NOT_ASSIGNED;

  /// The capacity given to the constructor; for an unbounded queue, the greatest std::size_t.
  [[nodiscard]] std::size_t capacity() const noexcept { return std::get<0>(store_.settings()); }

  /// Conflicts with every push and pop.
  [[nodiscard]] std::size_t size(transaction& tx) const { return store_->size(use(tx)); }

  /// Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool empty(transaction& tx) const { return store_->holds_at_most(use(tx), 0); }

  /// These do not wait: on an empty queue they are a usage_error.
  T& front(transaction& tx) {
    detail::must_be_writable<T>();
    return cells::open(use(tx), existing(store_->first(use(tx))));
  }
  T& back(transaction& tx) {
    detail::must_be_writable<T>();
    return cells::open(use(tx), existing(store_->last(use(tx))));
  }
  [[nodiscard]] const T& front(transaction& tx) const { return value_at(tx, existing(store_->first(use(tx)))); }
  [[nodiscard]] const T& back(transaction& tx) const { return value_at(tx, existing(store_->last(use(tx)))); }

  /// Adds an element, or retries until there is room. Throws queue_closed if the queue is closed.
  template <class... Args>
    requires buildable_from<T, Args...>
  void emplace(transaction& tx, Args&&... args) {
    add(tx, await_room(tx), std::forward<Args>(args)...);
  }

  /// Adds all the values, or retries until there is room for all. More than the capacity is a usage_error.
  template <std::ranges::input_range Range>
    requires buildable_from<T, std::ranges::range_reference_t<Range>>
  void push_range(transaction& tx, Range&& values) {
    detail::all_or_nothing(use(tx), [&] {
      std::vector<detail::cell_of<T>> made;
      for (auto&& each : values) made.push_back(cells::make(tx, std::forward<decltype(each)>(each)));
      if (made.size() > capacity())
        detail::misuse("push_range of more values than the capacity would wait for ever; push them in parts");
      if (!has_room(tx, made.size())) estm::retry(tx);
      for (const auto& each : made) store_->push(use(tx), each);
    });
  }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { store_->set_name(&*store_, name); }

  static auto size() ESTM_DETAIL_NEEDS_TX;
  static auto empty() ESTM_DETAIL_NEEDS_TX;
  static auto front() ESTM_DETAIL_NEEDS_TX;
  static auto back() ESTM_DETAIL_NEEDS_TX;
  static auto emplace(detail::argument = {}, detail::argument = {}, detail::argument = {}) ESTM_DETAIL_NEEDS_TX;

 private:
  friend class detail::queue_front<queue, T>;
  using cells = detail::cells<T>;
  using place = detail::queue_store::position;
  static constexpr std::size_t unbounded = std::numeric_limits<std::size_t>::max();

  detail::context& use(transaction& tx) const { return detail::context_of(tx, &*store_); }
  auto look_at_size(detail::context& attempt) const { return store_->look_at_size(attempt); }

  detail::queue_store& await_room(transaction& tx) const {
    detail::queue_store& store = *store_;
    detail::context& attempt = detail::context_of(tx, &store);
    if (detail::read(attempt, *store.closed)) throw queue_closed();
    if (store.capacity != unbounded && !store.has_room_or_await(attempt)) estm::retry(tx);
    return store;
  }

  bool has_room(transaction& tx, std::size_t count) const {
    this->check_open(tx);
    return capacity() == unbounded || store_->holds_at_most(use(tx), capacity() - count);
  }

  template <class... Args>
  static void add(transaction& tx, detail::queue_store& store, Args&&... args) {
    detail::in_one_step<detail::is_made_quietly<T, Args...>>(detail::context_of(tx), [&](detail::context& attempt) {
      store.push(attempt, cells::make(tx, std::forward<Args>(args)...));
    });
  }

  void link(transaction& tx, shared<T>* element) {
    store_->push(use(tx), std::bit_cast<detail::pointer_cell>(static_cast<void*>(element)));
  }

  static place existing(const place& found) {
    if (!found) detail::fail_empty();
    return found;
  }

  place next(transaction& tx, detail::if_empty then) const {
    const detail::queue_store& store = *store_;
    return store.first(detail::context_of(tx, &store), then);
  }
  const T& value_at(transaction& tx, const place& at) const { return cells::read(detail::context_of(tx), at); }

  void remove(transaction& tx, const place& first) {
    detail::in_one_step<detail::plain<T>>(detail::context_of(tx), [&](detail::context& attempt) {
      cells::destroy(tx, first);
      store_->pop(attempt, first);
    });
  }

  static detail::queue_store* make_store(detail::group_state& group, std::size_t most) {
    return new detail::queue_store(group, std::type_identity<detail::cell_of<T>>(), detail::disposer_of_cells<T>(),
                                   most);
  }

  detail::lazy_owner<detail::queue_store, &make_store, std::size_t> store_;
};

/// A queue bound to a transaction.
template <storable T>
using queueRO = detail::queue_ro<queue<T>>;

template <storable T>
using queueRW = detail::queue_rw<queue<T>>;

template <storable T>
struct tx_wrapper<queue<T>> : detail::container_wrapper<queue<T>, queueRW<T>> {};

template <storable T>
struct tx_wrapper<const queue<T>> : detail::container_wrapper<const queue<T>, queueRO<T>> {};

}  // namespace estm
