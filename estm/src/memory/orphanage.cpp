#include <estm/detail/memory/orphanage.hpp>

#include <estm/detail/attempt/token.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "reclaimer.hpp"

#include <bit>
#include <cstdint>
#include <utility>

namespace estm::detail {

destructor_scope::destructor_scope(const void* object, std::size_t size) noexcept
    : object_(object),
      size_(size),
      outer_(std::exchange(this_thread.destroying, this)),
      block_(std::exchange(this_thread.block, nullptr)),
      builder_(std::exchange(this_thread.builder, nullptr)) {}

destructor_scope::~destructor_scope() {
  size_ = 0;
  if (outer_ == nullptr) orphanage::free_unreachable();
  this_thread.destroying = outer_;
  this_thread.block = block_;
  this_thread.builder = builder_;
}

bool destructor_scope::encloses(const void* member) const noexcept {
  return std::bit_cast<std::uintptr_t>(member) - std::bit_cast<std::uintptr_t>(object_) < size_;
}

bool destructor_scope::hides_a_block() const noexcept {
  const destructor_scope* scope = this;
  while (scope != nullptr && scope->block_ == nullptr) scope = scope->outer_;
  return scope != nullptr;
}

void orphan::abandon(const void* owner, bool promptly) noexcept {
  if (conflict_profile* profile = group_->profile.load()) profile->forget(*this);
  // A container inside a shared object has had its grace period along with that object.
  if (this_thread.destroying != nullptr && this_thread.destroying->encloses(owner)) {
    next_ = std::exchange(this_thread.unreachable, this);
    return;
  }
  constexpr unsigned batch = 64;
  group_state& group = *group_;
  const bool due = group.orphans.add(*this) % batch == 0;
  if (this_thread.destroying != nullptr) {
    this_thread.left_garbage = true;
  } else if (const token* block = running_block(group)) {
    constexpr std::size_t weight = 128;
    block->attempt()->garbage.hasten(weight);
  } else if ((promptly || due) && this_thread.block == nullptr) {
    collect_all(group);
  }
}

void orphan::retire_in(group_state& group) noexcept {
  group_ = &group;
  group.orphans.add(*this);
}

unsigned orphanage::add(orphan& contents) noexcept {
  // Release: pairs with admit(). The first load is only a guess.
  orphan* first = arrivals_.load(std::memory_order_relaxed);
  do {
    contents.next_ = first;
  } while (!arrivals_.compare_exchange_strong(first, &contents, std::memory_order_release, std::memory_order_relaxed));
  // Release: the admit() that resets this count also takes the orphan, so no orphan is left behind a count of zero.
  return work_.fetch_add(1, std::memory_order_release) + 1;
}

void orphanage::admit(const version_clock& clock) noexcept {
  // Acquire on both: pairs with add().
  work_.exchange(0, std::memory_order_acquire);
  orphan* arrived = arrivals_.exchange(nullptr, std::memory_order_acquire);
  const stamp free_at = clock.now() + 1;
  while (arrived != nullptr) {
    orphan* each = std::exchange(arrived, arrived->next_);
    each->next_ = nullptr;
    each->free_at_ = free_at;
    (oldest_ != nullptr ? newest_->next_ : oldest_) = each;
    newest_ = each;
  }
}

void orphanage::free_unreachable() noexcept {
  while (this_thread.unreachable != nullptr) {
    delete std::exchange(this_thread.unreachable, this_thread.unreachable->next_);
  }
}

void orphanage::collect(stamp horizon) noexcept {
  while (oldest_ != nullptr && oldest_->free_at_ <= horizon) {
    const destructor_scope scope(nullptr, 0);
    delete std::exchange(oldest_, oldest_->next_);
  }
  if (oldest_ != nullptr) work_.fetch_add(1, std::memory_order_relaxed);  // Relaxed: a hint.
}

}  // namespace estm::detail
