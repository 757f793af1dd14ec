#include <estm/detail/queue/queue_store.hpp>

#include <estm/detail/engine.hpp>

#include <functional>
#include <tuple>
#include <utility>

namespace estm::detail {

class queue_store::pushing final : public deferred {
 public:
  pushing(queue_store& queue, void* element) noexcept : queue_(&queue), element_(element) {}

  void apply(context& attempt) override {
    shared<node>* made = drafts::create<node>(attempt, [&] { return node{nullptr, element_}; });
    back_end& tail = drafts::open(attempt, *queue_->tail_);
    shared<node>* previous = std::exchange(tail.last, made);
    if (++tail.pushed - tail.popped_at_least >= queue_->capacity) {
      tail.popped_at_least = see(attempt, *queue_->head_).popped;
    }
    drafts::open(attempt, *previous).next = made;
  }

 private:
  queue_store* queue_;
  void* element_;
};

class queue_store::popping final : public deferred {
 public:
  explicit popping(queue_store& queue) noexcept : queue_(&queue) {}

  void apply(context& attempt) override {
    front_end& head = drafts::open(attempt, *queue_->head_);
    shared<node>* spent = head.spent;
    head = {drafts::see(attempt, *spent).next, head.popped + 1};
    drafts::destroy(attempt, *spent);
  }

 private:
  queue_store* queue_;
};

queue_store::queue_store(group_state& group, element_disposer dispose_element, std::size_t most)
    : orphan(group), capacity(most), closed(group), dispose_element_(dispose_element), head_(group), tail_(group) {
  head_.unshared().spent = tail_.unshared().last =
      storage<node>::make_object(group.id, unpooled, [] { return node{}; });
}

queue_store::~queue_store() {
  for (shared<node>* at = head_.unshared().spent; at != nullptr;) {
    const node contents = newest(*at);
    if (at != head_.unshared().spent) dispose_element_(group(), contents.element);
    dispose(std::exchange(at, contents.next));
  }
}

// Otherwise what the attempt waits for is not what others do.
bool queue_store::is_untouched(context& attempt) const {
  return drafts::growth(attempt, *tail_, &back_end::pushed) == 0 &&
         drafts::growth(attempt, *head_, &front_end::popped) == 0;
}

void* queue_store::first(context& attempt, if_empty then) const {
  const auto [next, depends_on_tail] = search(attempt, [&] {
    shared<node>* const found = drafts::see(attempt, *drafts::see(attempt, *head_).spent).next;
    // Another's push would come before the attempt's own, or fill the empty queue.
    const bool by_tail = found == nullptr || drafts::is_new(attempt, *found);
    if (by_tail) std::ignore = see(attempt, *tail_);
    return std::pair(found, by_tail);
  });
  if (next == nullptr && then == if_empty::retry && is_untouched(attempt)) {
    // An empty queue stays so until a push writes the tail.
    await(attempt, handles::of(*tail_));
    return nullptr;
  }
  depend_on(attempt, handles::of(*head_));
  if (depends_on_tail) depend_on(attempt, handles::of(*tail_));
  return next != nullptr ? newest(*next).element : nullptr;
}

void* queue_store::last(context& attempt) const {
  if (holds_at_most(attempt, 0)) return nullptr;
  std::ignore = read_committed(attempt, *tail_);
  return newest(*drafts::see(attempt, *tail_).last).element;
}

std::size_t queue_store::own_growth(context& attempt) const {
  return drafts::growth(attempt, *tail_, &back_end::pushed) - drafts::growth(attempt, *head_, &front_end::popped);
}

std::size_t queue_store::size(context& attempt) const {
  const std::size_t pushed = read_committed(attempt, *tail_).pushed;
  const std::size_t popped = read_committed(attempt, *head_).popped;
  return pushed - popped + own_growth(attempt);
}

bool queue_store::holds_at_most(context& attempt, std::size_t limit) const {
  const auto look = [this, limit, own = own_growth(attempt)](observer& committed) {
    const back_end& tail = committed(*tail_);
    return tail.pushed + own - tail.popped_at_least <= limit || tail.pushed + own - committed(*head_).popped <= limit;
  };
  return ask(attempt, look, std::identity());
}

bool queue_store::has_room_or_await(context& attempt) const {
  const auto is_full = [&] {
    const back_end& tail = see(attempt, *tail_);
    return tail.pushed - tail.popped_at_least >= capacity && tail.pushed - see(attempt, *head_).popped >= capacity;
  };
  if (!is_untouched(attempt) || !search(attempt, is_full)) return holds_at_most(attempt, capacity - 1);
  // A full queue stays so until a pop writes the head.
  await(attempt, handles::of(*head_));
  return false;
}

void queue_store::push(context& attempt, void* element) { drafts::perform(attempt, pushing(*this, element)); }

void queue_store::pop(context& attempt) { drafts::perform(attempt, popping(*this)); }

}  // namespace estm::detail
