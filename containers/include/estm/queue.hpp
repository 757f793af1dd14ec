#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/queue/queue_front.hpp>
#include <estm/detail/queue/queue_store.hpp>
#include <estm/macros.hpp>

#include <cstddef>
#include <limits>
#include <ranges>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace estm {

/// The most elements that a queue may hold.
struct capacity {
  std::size_t value;
};

/// A push to a closed queue, or a pop from one that is closed and empty.
class [[gnu::visibility("default")]] queue_closed : public std::runtime_error {
 public:
  queue_closed() : std::runtime_error("estm: the queue is closed") {}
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
  queue(detail::home where, estm::capacity most = {unbounded})
      : store_(where.group(), &detail::dispose_untyped<T>, most.value) {
    if (most.value == 0) detail::misuse("a queue of capacity 0 could never be pushed to; give at least 1");
  }
  // NOLINTEND(google-explicit-constructor)

  /// The capacity given to the constructor; for an unbounded queue, the greatest std::size_t.
  [[nodiscard]] std::size_t capacity() const noexcept { return store_->capacity; }

  /// Conflicts with every push and pop.
  [[nodiscard]] std::size_t size(transaction& tx) const { return store_->size(use(tx)); }

  /// Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool empty(transaction& tx) const { return store_->holds_at_most(use(tx), 0); }

  /// These do not wait: on an empty queue they are a usage_error.
  T& front(transaction& tx) { return detail::open(use(tx), detail::existing<T>(store_->first(use(tx)))); }
  T& back(transaction& tx) { return detail::open(use(tx), detail::existing<T>(store_->last(use(tx)))); }
  [[nodiscard]] const T& front(transaction& tx) const {
    return detail::read(use(tx), detail::existing<T>(store_->first(use(tx))));
  }
  [[nodiscard]] const T& back(transaction& tx) const {
    return detail::read(use(tx), detail::existing<T>(store_->last(use(tx))));
  }

  /// Adds an element, or retries until there is room. Throws queue_closed if the queue is closed.
  template <class... Args>
    requires buildable_from<T, Args...>
  void emplace(transaction& tx, Args&&... args) {
    check_open(tx);
    if (capacity() != unbounded && !store_->has_room_or_await(use(tx))) estm::retry(tx);
    add(tx, std::forward<Args>(args)...);
  }

  /// As push(), but returns false instead of waiting, and then leaves the value alone.
  template <class Value = T>
    requires buildable_from<T, Value>
  [[nodiscard]] bool try_push(transaction& tx, Value&& value) {
    if (!has_room(tx, 1)) return false;
    add(tx, std::forward<Value>(value));
    return true;
  }

  /// Adds all the values, or retries until there is room for all. More than the capacity is a usage_error.
  template <std::ranges::input_range Range>
    requires buildable_from<T, std::ranges::range_reference_t<Range>>
  void push_range(transaction& tx, Range&& values) {
    detail::all_or_nothing(use(tx), [&] {
      std::vector<shared<T>*> made;
      for (auto&& each : values) made.push_back(shared<T>::construct(tx, std::forward<decltype(each)>(each)));
      if (made.size() > capacity())
        detail::misuse("push_range of more values than the capacity would wait for ever; push them in parts");
      if (!has_room(tx, made.size())) estm::retry(tx);
      for (shared<T>* each : made) store_->push(use(tx), each);
    });
  }

  /// Ends pushing for good, and wakes those who wait. The elements can still be popped.
  void close(transaction& tx) {
    if (!closed(tx)) detail::open(use(tx), *store_->closed) = true;
  }

  [[nodiscard]] bool closed(transaction& tx) const { return detail::read(use(tx), *store_->closed); }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { store_->set_name(&*store_, name); }

 private:
  friend class detail::queue_front<queue, T>;
  static constexpr std::size_t unbounded = std::numeric_limits<std::size_t>::max();

  detail::context& use(transaction& tx) const { return detail::context_of(tx, &*store_); }

  void check_open(transaction& tx) const {
    if (closed(tx)) throw queue_closed();
  }

  bool has_room(transaction& tx, std::size_t count) const {
    check_open(tx);
    return capacity() == unbounded || store_->holds_at_most(use(tx), capacity() - count);
  }

  template <class... Args>
  void add(transaction& tx, Args&&... args) {
    detail::all_or_nothing(use(tx), [&] {
      shared<T>* made = shared<T>::construct(tx, std::forward<Args>(args)...);
      store_->push(use(tx), made);
    });
  }

  shared<T>* next(transaction& tx, detail::if_empty then) const {
    return static_cast<shared<T>*>(store_->first(use(tx), then));
  }
  void unlink_next(transaction& tx, shared<T>& /*element*/) { store_->pop(use(tx)); }

  [[noreturn]] void wait_for_element(transaction& tx) const {
    check_open(tx);
    estm::retry(tx);
  }

  detail::owner<detail::queue_store> store_;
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
