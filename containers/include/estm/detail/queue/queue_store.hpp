#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>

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
  [[nodiscard]] void* first(context& attempt, if_empty then = if_empty::go_on) const;
  [[nodiscard]] void* last(context& attempt) const;

  [[nodiscard]] std::size_t size(context& attempt) const;

  // Depends on the answer alone.
  [[nodiscard]] bool holds_at_most(context& attempt, std::size_t limit) const;

  // For a push of one element that will retry unless there is room.
  [[nodiscard]] bool has_room_or_await(context& attempt) const;

  // These may throw half-way, so their callers hold a savepoint. pop() follows a first() that found an element.
  void push(context& attempt, void* element);
  void pop(context& attempt);

  const std::size_t capacity;
  fixture<bool> closed;

 private:
  struct node {
    shared<node>* next = nullptr;
    void* element = nullptr;  // Gone once the node is the head.
  };

  // The counts may wrap around; only their differences matter.
  struct front_end {
    shared<node>* spent = nullptr;
    std::size_t popped = 0;
  };

  struct back_end {
    shared<node>* last = nullptr;
    std::size_t pushed = 0;
    std::size_t popped_at_least = 0;  // Lets most pushes find room without a look at the other end's cache line.
  };

  // NOLINTBEGIN(cppcoreguidelines-virtual-class-destructor): they are final.
  class pushing;
  class popping;
  // NOLINTEND(cppcoreguidelines-virtual-class-destructor)

  [[nodiscard]] bool is_untouched(context& attempt) const;
  [[nodiscard]] std::size_t own_growth(context& attempt) const;

  element_disposer dispose_element_;
  fixture<front_end> head_;
  fixture<back_end> tail_;
};

}  // namespace estm::detail
