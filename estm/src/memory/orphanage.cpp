#include <estm/detail/memory/orphanage.hpp>

#include <estm/detail/attempt/token.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "reclaimer.hpp"

#include <cstdint>
#include <utility>

namespace estm::detail {

destructor_scope::destructor_scope(const void* object, std::size_t size) noexcept
    : object_{object, size},
      outer_(std::exchange(this_thread.destroying, this)),
      block_(std::exchange(this_thread.block, nullptr)),
      builder_(std::exchange(this_thread.builder, nullptr)) {
  ++this_thread.destructors_run;
}

destructor_scope::~destructor_scope() {
  object_ = {};
  if (outer_ == nullptr) orphanage::free_unreachable();
  this_thread.destroying = outer_;
  this_thread.block = block_;
  this_thread.builder = builder_;
  if (this_thread.owes != nullptr) end_block_slowly();
}

bool destructor_scope::hides_a_block() const noexcept {
  const destructor_scope* scope = this;
  while (scope != nullptr && scope->block_ == nullptr) scope = scope->outer_;
  return scope != nullptr;
}

void orphan::abandon(const void* owner, bool promptly) noexcept {
  if (conflict_profile* profile = group_->profile.load()) profile->forget(*this);
  // A container inside a shared object has had its grace period along with that object.
  if (next_ != this && this_thread.destroying != nullptr && this_thread.destroying->encloses(owner)) {
    next_ = std::exchange(this_thread.unreachable, this);
    return;
  }
  constexpr unsigned batch = 64;
  group_state& group = *group_;
  const bool due = group.orphans.add(*this) % batch == 0;
  if (this_thread.destroying != nullptr) {
    owe_collection(group);
  } else if (const token* block = running_block(group)) {
    constexpr std::size_t weight = 128;
    block->attempt()->garbage.hasten(weight);
  } else if (this_thread.block != nullptr) {
    if (due) owe_collection(group);
  } else if (promptly || due) {
    collect_all(group, patience::none);
  }
}

void orphan::retire_in(group_state& group) noexcept {
  group_ = &group;
  group.orphans.add(*this);
}

void orphanage::line::push(orphan& contents, stamp until) noexcept {
  contents.next_ = nullptr;
  contents.free_at_ = until;
  (oldest != nullptr ? newest->next_ : oldest) = &contents;
  newest = &contents;
}

std::uint64_t orphanage::add(orphan& contents) noexcept {
  const std::uint64_t count = size_.fetch_add(1, std::memory_order_relaxed) + 1;
  atomic<orphan*>& stack = this_thread.is_collecting ? sequels_ : arrivals_;
  // Release: pairs with admit(). The first load is only a guess.
  orphan* first = stack.load(std::memory_order_relaxed);
  do {
    contents.next_ = first;
  } while (!stack.compare_exchange_strong(first, &contents, std::memory_order_release, std::memory_order_relaxed));
  return count;
}

void orphanage::admit(const version_clock& clock, bool sequels_only) noexcept {
  const auto admit_from = [&](atomic<orphan*>& stack) {
    orphan* arrived = stack.exchange(nullptr, std::memory_order_acquire);  // Acquire: pairs with add().
    const stamp until = clock.now() + 1;
    while (arrived != nullptr) young_.push(*std::exchange(arrived, arrived->next_), until);
  };
  admit_from(sequels_);
  if (!sequels_only) admit_from(arrivals_);
}

void orphanage::ripen(stamp horizon, stamp until) noexcept {
  while (young_.has_due(horizon)) ripe_.push(young_.pop(), until);
}

void orphanage::free_unreachable() noexcept {
  while (this_thread.unreachable != nullptr) {
    delete std::exchange(this_thread.unreachable, this_thread.unreachable->next_);
  }
}

void orphanage::unlock_and_collect(stamp horizon) noexcept {
  line due;
  while (ripe_.has_due(horizon)) due.push(ripe_.pop(), 0);
  if (due.oldest == nullptr) return collector.unlock();
  freeing_.fetch_add(1, std::memory_order_relaxed);  // Relaxed: unlocking publishes it.
  collector.unlock();
  for (; due.oldest != nullptr; size_.fetch_sub(1, std::memory_order_relaxed)) {
    const destructor_scope scope(nullptr, 0);
    delete &due.pop();
  }
  freeing_.fetch_sub(1, std::memory_order_release);
}

}  // namespace estm::detail
