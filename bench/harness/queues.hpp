#pragma once

// The queues of each kind of memory, as far as applications use them to share out work.

#include <estm/priority_queue.hpp>
#include <estm/queue.hpp>

#include "harness/memory.hpp"

#include <concepts>
#include <optional>
#include <queue>

namespace bench {

// A std:: queue or priority queue with two members of estm's.
template <class Queue>
  requires std::copyable<typename Queue::value_type>
class plain_queue {
  using value_type = typename Queue::value_type;

 public:
  explicit plain_queue(single_lock& /*group*/) {}

  void push(single_lock::transaction& /*tx*/, const value_type& value) { contents_.push(value); }

  std::optional<value_type> try_pop(single_lock::transaction& /*tx*/) {
    if (contents_.empty()) return std::nullopt;
    value_type taken = next();
    contents_.pop();
    return taken;
  }

 private:
  [[nodiscard]] const value_type& next() const {
    if constexpr (requires { contents_.top(); }) {
      return contents_.top();
    } else {
      return contents_.front();
    }
  }

  Queue contents_;
};

template <memory Memory, class T>
using queue_in = either<Memory, estm::queue<T>, plain_queue<std::queue<T>>>;

template <memory Memory, class T>
using priority_queue_in = either<Memory, estm::priority_queue<T>, plain_queue<std::priority_queue<T>>>;

}  // namespace bench
