#pragma once

// The views of queue and priority_queue. A member that the container lacks is lacking here too.

#include <estm/concepts.hpp>
#include <estm/detail/views/view.hpp>
#include <estm/transaction.hpp>
#include <estm/tx_wrapper.hpp>

#include <cstddef>
#include <span>  // It has the concepts of <ranges> that are used here, and compiles much sooner.
#include <utility>

namespace estm::detail {

template <class Queue>
class queue_ro {
 public:
  using value_type = typename Queue::value_type;
  using size_type = std::size_t;
  using const_reference = handed_out<const value_type>;
  using reference = const_reference;

  queue_ro(transaction& tx, const Queue& queue) noexcept : tx_(tx), queue_(&queue) {}

  [[nodiscard]] bool empty() const { return queue_->empty(*tx_); }
  [[nodiscard]] size_type size() const { return queue_->size(*tx_); }
  template <std::predicate<const size_type&> Condition>
  [[nodiscard]] bool test_size(Condition condition) const {
    return queue_->test_size(*tx_, std::move(condition));
  }
  [[nodiscard]] const_reference top() const
    requires Queue::has_priorities
  {
    return detail::hand_out(*tx_, queue_->top(*tx_));
  }
  [[nodiscard]] const_reference front() const
    requires(!Queue::has_priorities)
  {
    return detail::hand_out(*tx_, queue_->front(*tx_));
  }
  [[nodiscard]] const_reference back() const
    requires(!Queue::has_priorities)
  {
    return detail::hand_out(*tx_, queue_->back(*tx_));
  }
  [[nodiscard]] bool closed() const { return queue_->closed(*tx_); }

 protected:
  [[nodiscard]] transaction& tx() const { return *tx_; }

 private:
  binding tx_;
  const Queue* queue_;
};

template <class Queue>
class queue_rw : public queue_ro<Queue> {
  using base = queue_ro<Queue>;
  using base::tx;

 public:
  using base::back;
  using base::front;
  using typename base::value_type;
  using reference = handed_out<value_type>;

  queue_rw(transaction& running, Queue& queue) noexcept : base(running, queue), queue_(&queue) {}
  queue_rw(const queue_rw&) = default;
  queue_rw& operator=(const queue_rw&) = delete;  // It would seem to copy the contents.
  ~queue_rw() = default;

  template <class... Args>
    requires buildable_from<value_type, Args...>
  void emplace(Args&&... args) {
    queue_->emplace(tx(), std::forward<Args>(args)...);
  }

  void push(const value_type& value) { queue_->push(tx(), value); }
  void push(value_type&& value) { queue_->push(tx(), std::move(value)); }
  value_type pop() { return queue_->pop(tx()); }
  [[nodiscard]] auto try_pop() { return queue_->try_pop(tx()); }
  void discard() { queue_->discard(tx()); }

  template <std::ranges::input_range Range>
  void push_range(Range&& values) {
    queue_->push_range(tx(), std::forward<Range>(values));
  }

  [[nodiscard]] auto drain() { return queue_->drain(tx()); }

  template <class Value = value_type>
  [[nodiscard]] bool try_push(Value&& value) {
    return queue_->try_push(tx(), std::forward<Value>(value));
  }

  reference front()
    requires(!Queue::has_priorities)
  {
    must_be_writable<value_type>();
    return detail::hand_out(tx(), queue_->front(tx()));
  }
  reference back()
    requires(!Queue::has_priorities)
  {
    must_be_writable<value_type>();
    return detail::hand_out(tx(), queue_->back(tx()));
  }
  void close() { queue_->close(tx()); }

 private:
  Queue* queue_;
};

}  // namespace estm::detail
