#pragma once

#include <estm/detail/container.hpp>
#include <estm/detail/ownership.hpp>
#include <estm/detail/tally.hpp>

#include <cstddef>

namespace estm::detail {

// A singly linked list behind a spent node, changed by deferred operations. A push reads nothing. A pop reads the
// committed head, and the committed tail only if it has run out of committed elements.
class queue_store : public orphan {
 public:
  queue_store(group_state& group, element_disposer dispose_element, std::size_t most);
  ~queue_store() override;

  static constexpr bool frees_promptly() { return true; }

  // Null if the queue is empty.
  [[nodiscard]] void* first(context& attempt) const;
  [[nodiscard]] void* last(context& attempt) const;

  // These may throw half-way, so their callers hold a savepoint. pop() follows a first() that found an element.
  void push(context& attempt, void* element);
  void pop(context& attempt);

  const std::size_t capacity;
  tally size;
  fixture<bool> closed;

 private:
  struct node {
    shared<node>* next = nullptr;
    void* element = nullptr;  // Gone once the node is the head.
  };

  class pushing;
  class popping;

  element_disposer dispose_element_;
  fixture<shared<node>*> head_;
  fixture<shared<node>*> tail_;
};

}  // namespace estm::detail
