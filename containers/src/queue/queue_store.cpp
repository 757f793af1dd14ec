#include <estm/detail/queue/queue_store.hpp>

#include <estm/detail/meaning/drafts.hpp>
#include <estm/detail/meaning/predicates.hpp>

#include <cstdint>
#include <tuple>
#include <utility>

namespace estm::detail {

class queue_store::pushing final : public deferred {
 public:
  pushing(queue_store& queue, void* element) noexcept : queue_(&queue), element_(element) {}

  void apply(context& attempt) override {
    shared<node>* made = drafts::create<node>(attempt, [&] { return node{nullptr, element_}; });
    back_end& tail = drafts::open(attempt, *queue_->tail_);
    previous_ = std::exchange(tail.last, made);
    if (++tail.pushed - tail.popped_at_least >= queue_->capacity) {
      tail.popped_at_least = drafts::committed(attempt, *queue_->head_).popped;
    }
    drafts::open(attempt, *previous_).next = made;
  }

  void revert(context& attempt) override {
    back_end& tail = drafts::open(attempt, *queue_->tail_);
    --tail.pushed;
    drafts::destroy(attempt, *std::exchange(tail.last, previous_));
    drafts::open(attempt, *previous_).next = nullptr;
  }

 private:
  queue_store* queue_;
  void* element_;
  shared<node>* previous_ = nullptr;
};

class queue_store::popping final : public deferred {
 public:
  explicit popping(queue_store& queue) noexcept : queue_(&queue) {}

  void apply(context& attempt) override {
    front_end& head = drafts::open(attempt, *queue_->head_);
    spent_ = head.spent;
    head = {drafts::read(attempt, *spent_).next, head.popped + 1};
    drafts::destroy(attempt, *spent_);
  }

  void revert(context& attempt) override {
    drafts::revive(attempt, *spent_);
    front_end& head = drafts::open(attempt, *queue_->head_);
    head = {spent_, head.popped - 1};
  }

 private:
  queue_store* queue_;
  shared<node>* spent_ = nullptr;
};

queue_store::queue_store(group_state& group, element_disposer dispose_element, std::size_t most)
    : orphan(group),
      capacity(most),

      closed(group),
      dispose_element_(dispose_element),
      head_(group),
      tail_(group) {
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

void* queue_store::first(context& attempt) const {
  std::ignore = read_committed(attempt, *head_);
  for (;;) {
    drafts::update(attempt);
    const node* spent = drafts::peek(attempt, *drafts::read(attempt, *head_).spent);
    if (spent == nullptr) continue;
    shared<node>* const next = spent->next;
    const write* drafted = next != nullptr ? drafts::entry_for(attempt, handles::of(*next)) : nullptr;
    if (next != nullptr && (drafted == nullptr || !drafted->created)) return newest(*next).element;
    // Another's push would come before the attempt's own, or fill the empty queue.
    const std::uint64_t epoch = attempt.epoch();
    std::ignore = read_committed(attempt, *tail_);
    if (epoch == attempt.epoch()) return next != nullptr ? newest(*next).element : nullptr;
  }
}

void* queue_store::last(context& attempt) const {
  if (holds_at_most(attempt, 0)) return nullptr;
  std::ignore = read_committed(attempt, *tail_);
  drafts::update(attempt);
  return newest(*drafts::read(attempt, *tail_).last).element;
}

std::size_t queue_store::own_growth(context& attempt) const {
  drafts::update(attempt);
  return drafts::growth(attempt, *tail_, &back_end::pushed) - drafts::growth(attempt, *head_, &front_end::popped);
}

std::size_t queue_store::size(context& attempt) const {
  const std::size_t pushed = read_committed(attempt, *tail_).pushed;
  const std::size_t popped = read_committed(attempt, *head_).popped;
  return pushed - popped + own_growth(attempt);
}

bool queue_store::holds_at_most(context& attempt, std::size_t limit) const {
  return test(attempt, [this, limit, own = own_growth(attempt)](observer& committed) {
    const back_end& tail = committed.now(*tail_);
    return tail.pushed + own - tail.popped_at_least <= limit ||
           tail.pushed + own - committed.now(*head_).popped <= limit;
  });
}

void queue_store::push(context& attempt, void* element) {
  drafts::defer(attempt, drafts::make<pushing>(attempt, *this, element));
}

void queue_store::pop(context& attempt) { drafts::defer(attempt, drafts::make<popping>(attempt, *this)); }

}  // namespace estm::detail
