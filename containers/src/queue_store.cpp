#include <estm/detail/queue_store.hpp>

#include <estm/detail/drafts.hpp>

#include <cstdint>
#include <tuple>
#include <utility>

namespace estm::detail {

class queue_store::pushing final : public deferred {
 public:
  pushing(queue_store& queue, void* element) noexcept : queue_(&queue), element_(element) {}

  void apply(context& attempt) override {
    shared<node>* made = drafts::create<node>(attempt, [&] { return node{nullptr, element_}; });
    previous_ = std::exchange(drafts::open(attempt, *queue_->tail_), made);
    drafts::open(attempt, *previous_).next = made;
  }

  void revert(context& attempt) override {
    drafts::destroy(attempt, *std::exchange(drafts::open(attempt, *queue_->tail_), previous_));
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
    shared<node>*& head = drafts::open(attempt, *queue_->head_);
    spent_ = std::exchange(head, drafts::read(attempt, *head).next);
    drafts::destroy(attempt, *spent_);
  }

  void revert(context& attempt) override {
    drafts::revive(attempt, *spent_);
    drafts::open(attempt, *queue_->head_) = spent_;
  }

 private:
  queue_store* queue_;
  shared<node>* spent_ = nullptr;
};

queue_store::queue_store(group_state& group, element_disposer dispose_element, std::size_t most)
    : orphan(group),
      capacity(most),
      size(group),
      closed(group),
      dispose_element_(dispose_element),
      head_(group),
      tail_(group) {
  head_.unshared() = tail_.unshared() = storage<node>::make_object(group.id, unpooled, [] { return node{}; });
}

queue_store::~queue_store() {
  for (shared<node>* at = head_.unshared(); at != nullptr;) {
    const node contents = newest(*at);
    if (at != head_.unshared()) dispose_element_(group(), contents.element);
    dispose(std::exchange(at, contents.next));
  }
}

void* queue_store::first(context& attempt) const {
  std::ignore = read_committed(attempt, *head_);
  for (;;) {
    drafts::update(attempt);
    const node* spent = drafts::peek(attempt, *drafts::read(attempt, *head_));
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
  if (size.is_zero(attempt)) return nullptr;
  std::ignore = read_committed(attempt, *tail_);
  drafts::update(attempt);
  return newest(*drafts::read(attempt, *tail_)).element;
}

void queue_store::push(context& attempt, void* element) {
  size.add(attempt, 1);
  drafts::defer(attempt, drafts::make<pushing>(attempt, *this, element));
}

void queue_store::pop(context& attempt) {
  size.add(attempt, -1);
  drafts::defer(attempt, drafts::make<popping>(attempt, *this));
}

}  // namespace estm::detail
