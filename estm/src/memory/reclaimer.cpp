#include "reclaimer.hpp"

#include <estm/transaction.hpp>

#include <algorithm>
#include <utility>

namespace estm::detail {

namespace {

// Returns false only if another collector has the flag and this thread is inside a destructor. That collector may be
// this very thread, or be waiting for it.
bool wait_for(spin_flag& flag) noexcept {
  for (backoff wait; !flag.try_lock(); wait.pause()) {
    if (this_thread.destroying != nullptr) return false;
  }
  return true;
}

}  // namespace

// Seq_cst, like every load of a pin below: see context::try_pin().
context* reclaimer::first_context() const noexcept { return group_.contexts.load(); }

stamp reclaimer::horizon() const noexcept {
  stamp earliest = group_.clock.now();
  for (const context* each = first_context(); each != nullptr; each = each->next_)
    earliest = std::min(earliest, each->pin_.load());
  return earliest;
}

void reclaimer::collect_available(context* own) noexcept {
  // Collecting from inside a destructor would recurse as deep as the data goes. The collection that runs the
  // destructor, or a later one, takes over.
  // Nor can a destructor's transaction commit while this thread holds a baton.
  if (this_thread.destroying != nullptr || group_.writer.is_mine() || runs_exclusive_block()) {
    if (own != nullptr) own->backlog_.store(true, std::memory_order_relaxed);  // Relaxed: a hint.
    return;
  }
  do {
    this_thread.left_garbage = false;
    collect_once(own);
  } while (this_thread.left_garbage && own == nullptr);
}

void reclaimer::collect_once(context* own) noexcept {
  orphanage& orphans = group_.orphans;
  const bool has_orphans = orphans.has_work() && orphans.collector.try_lock();
  if (has_orphans) orphans.admit(group_.clock);

  group_.clock.advance();
  const stamp limit = horizon();
  bool any_backlog = false;
  for (const context* each = first_context(); each != nullptr; each = each->next_) {
    any_backlog = any_backlog || each->backlog_.load(std::memory_order_relaxed);  // Relaxed: a hint, as below.
  }

  if (has_orphans) {
    orphans.collect(limit);
    orphans.collector.unlock();
  }
  for (context* each = own == nullptr || any_backlog ? first_context() : own; each != nullptr; each = each->next_) {
    const bool wanted = own == nullptr || each == own || each->backlog_.load(std::memory_order_relaxed);
    if (wanted && each->garbage_.collector.try_lock()) collect_queue(*each, limit);
    if (own != nullptr && !any_backlog) break;
  }
}

// Gives the queue's flag back.
void reclaimer::collect_queue(context& owner, stamp limit) noexcept {
  const bool backlog = owner.garbage_.collect(limit, memory_);
  // Relaxed: a hint. It is written only when it changes, since it shares the pin's line.
  if (owner.backlog_.load(std::memory_order_relaxed) != backlog)
    owner.backlog_.store(backlog, std::memory_order_relaxed);
  owner.garbage_.collector.unlock();
}

bool reclaimer::thread_is_in_transaction() const noexcept {
  if (running_block(group_) != nullptr) return true;
  if (this_thread.destroying != nullptr && this_thread.destroying->hides_a_block()) return true;
  for (const context* each = first_context(); each != nullptr && this_thread.serial != 0; each = each->next_) {
    if (each->starter_.load(std::memory_order_relaxed) == this_thread.serial) return true;  // See mark_hand_started().
  }
  return false;
}

void reclaimer::synchronize() {
  if (thread_is_in_transaction()) {
    // A destructor cannot know what the thread that runs it was doing.
    if (this_thread.destroying != nullptr && running_block(group_) == nullptr) return;
    misuse("synchronize() would wait for a transaction of the calling thread; end that transaction first");
  }
  const bool outer_left_garbage = this_thread.left_garbage;
  do {
    this_thread.left_garbage = false;
    wait_and_collect();
  } while (this_thread.left_garbage);
  this_thread.left_garbage = outer_left_garbage;
}

void reclaimer::wait_and_collect() noexcept {
  orphanage& orphans = group_.orphans;
  if (wait_for(orphans.collector)) {
    orphans.admit(group_.clock);
    orphans.collector.unlock();
  }

  const stamp limit = group_.clock.advance();
  for (const context* each = first_context(); each != nullptr; each = each->next_) {
    for (backoff wait; each->pin_.load() < limit;) wait.pause();
  }

  for (context* each = first_context(); each != nullptr; each = each->next_) {
    if (wait_for(each->garbage_.collector)) collect_queue(*each, limit);
  }
  if (wait_for(orphans.collector)) {
    orphans.collect(limit);
    orphans.collector.unlock();
  }
}

void reclaimer::wait_for_readers() noexcept {
  // A destructor may have interrupted one of those readers, and cannot tell which.
  if (this_thread.destroying != nullptr && this_thread.destroying->hides_a_block()) return;
  const stamp limit = group_.clock.advance();
  const transaction* own = running_block(group_);
  for (const context* each = first_context(); each != nullptr; each = each->next_) {
    if (own != nullptr && each == attempt_of(*own)) continue;
    for (backoff wait; each->pin_.load() < limit && !each->sees_newest_.load();) wait.pause();
  }
}

}  // namespace estm::detail
