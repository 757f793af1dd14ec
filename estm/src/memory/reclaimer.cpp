#include "reclaimer.hpp"

#include <estm/detail/attempt/token.hpp>

#include <algorithm>
#include <new>
#include <utility>

namespace estm::detail {

void garbage_queue::add_chunk(pool& memory) {
  auto* made = ::new (memory.allocate_for<chunk>()) chunk;
  if (last_ != nullptr) {
    last_->next = made;
  } else {
    move_to(head_ = made);
  }
  last_ = made;
  capacity_ += chunk_size;
}

void garbage_queue::collect(stamp horizon, pool& memory) noexcept {
  // Acquire: pairs with publish().
  const std::uint64_t available = published_.load(std::memory_order_acquire);
  std::uint64_t taken = popped_.get();
  while (taken != available) {
    const item* const first = head_->items.data() + (taken % chunk_size);
    const item* const last = first + std::min(chunk_size - (taken % chunk_size), available - taken);
    const item* each = first;
    do {
      if (each->replaced > horizon) break;
      each->drop(each->target, each->dead, memory);
    } while (++each != last);
    taken += static_cast<std::uint64_t>(each - first);
    if (each != last) break;
    if (taken % chunk_size == 0) memory.free_for<chunk>(std::exchange(head_, head_->next));
  }
  popped_.set(taken);
  constexpr std::uint64_t a_great_many = 8192;
  set_backlog(taken < std::exchange(last_available_, available) || available - taken > a_great_many);
}

namespace {

// Seq_cst: see take_any_context().
context* first_context(const group_state& group) noexcept { return group.contexts.load(); }

// Collecting from inside a destructor would recurse as deep as the data goes. Nor can a destructor's transaction commit
// while this thread holds a baton.
bool may_run_destructors(const group_state& group) noexcept {
  const token* block = this_thread.block;
  while (block != nullptr && !block->attempt()->holds_baton()) block = block->enclosing_block();
  return block == nullptr && this_thread.destroying == nullptr && !group.writer.is_mine();
}

bool has_garbage(const context& own) noexcept {
  const context* each = first_context(own.group);
  while (each != nullptr && !each->garbage.has_backlog()) each = each->next;
  return each != nullptr || own.garbage.size() != 0 || own.group.orphans.has_work();
}

// With no context of its own, it takes the garbage of all.
void collect_once(group_state& group, context* own) noexcept {
  orphanage& orphans = group.orphans;
  const bool has_orphans = orphans.has_work() && orphans.collector.try_lock();
  if (has_orphans) orphans.admit(group.clock);

  group.clock.advance();
  const stamp limit = horizon_of(group);
  if (has_orphans) {
    orphans.collect(limit);
    orphans.collector.unlock();
  }
  for (context* each = first_context(group); each != nullptr; each = each->next) {
    garbage_queue& queue = each->garbage;
    if ((own != nullptr && each != own && !queue.has_backlog()) || !queue.collector.try_lock()) continue;
    queue.collect(limit, own != nullptr ? own->memory : unpooled);
    queue.collector.unlock();
  }
}

// Offers the core once, and again while an attempt lags, so that its thread's turn comes before more garbage is made.
// An attempt that outlasts that is a long one, and is not waited for again.
void yield_to_stragglers(group_state& group) noexcept {
  constexpr int patience = 16;
  constexpr stamp commits_in_a_short_attempt = 1024;
  stamp oldest = 0;
  for (int offers = 0; offers != patience; ++offers) {
    backoff::yield();
    oldest = horizon_of(group);
    if (oldest == this_thread.outlasted || oldest + commits_in_a_short_attempt >= group.clock.now()) return;
  }
  this_thread.outlasted = oldest;
}

// A thread that loses its core inside an attempt holds all garbage back until its next turn. So once a group has had
// more attempts at a time than there are cores, its threads offer their cores after every other collection.
void make_way_if_crowded(group_state& group) noexcept {
  context* each = group.contexts.load();
  if (each->number < core_count() || ++this_thread.collections % 2 != 0) return;
  yield_to_stragglers(group);
  // The context that belongs with this core still has its memory in the cache.
  for (const std::size_t core = current_core(); each->number > core;) each = each->next;
  this_thread.habits.set(group, group.id, *each);
}

// Returns false only if another collector has the flag and this thread is inside a destructor. That collector may be
// this very thread, or be waiting for it.
bool wait_for(spin_flag& flag) noexcept {
  for (backoff wait; !flag.try_lock(); wait.pause()) {
    if (this_thread.destroying != nullptr) return false;
  }
  return true;
}

bool thread_is_in_transaction(const group_state& group) noexcept {
  if (running_block(group) != nullptr) return true;
  if (this_thread.destroying != nullptr && this_thread.destroying->hides_a_block()) return true;
  for (const context* each = first_context(group); each != nullptr && this_thread.serial != 0; each = each->next) {
    // Relaxed: only the thread named acts on its name.
    if (each->starter.load(std::memory_order_relaxed) == this_thread.serial) return true;
  }
  return false;
}

void wait_and_collect(group_state& group) noexcept {
  orphanage& orphans = group.orphans;
  if (wait_for(orphans.collector)) {
    orphans.admit(group.clock);
    orphans.collector.unlock();
  }

  const stamp limit = group.clock.advance().time;
  for (const context* each = first_context(group); each != nullptr; each = each->next) {
    for (backoff wait; each->pin.time() < limit;) wait.pause();
  }

  for (context* each = first_context(group); each != nullptr; each = each->next) {
    if (!wait_for(each->garbage.collector)) continue;
    each->garbage.collect(limit, unpooled);
    each->garbage.collector.unlock();
  }
  if (wait_for(orphans.collector)) {
    orphans.collect(limit);
    orphans.collector.unlock();
  }
}

}  // namespace

stamp horizon_of(const group_state& group) noexcept {
  stamp earliest = group.clock.now();
  for (const context* each = first_context(group); each != nullptr; each = each->next) {
    earliest = std::min(earliest, each->pin.time());
  }
  return earliest;
}

void collect_and_release(context& ended, ending how) noexcept {
  group_state& group = ended.group;
  // A sleeper leaves the collecting to others.
  if (!ended.garbage.count_attempt() || how == ending::retried) return ended.pin.release();
  ended.garbage.start_period();
  if (!has_garbage(ended)) return ended.pin.release();
  if (may_run_destructors(group)) {
    collect_once(group, &ended);
  } else {
    ended.garbage.set_backlog(true);
  }
  ended.pin.release();
  make_way_if_crowded(group);
}

void collect_all(group_state& group) noexcept {
  if (!may_run_destructors(group)) return;
  do {
    this_thread.left_garbage = false;
    collect_once(group, nullptr);
  } while (this_thread.left_garbage);
}

void synchronize(group_state& group) {
  if (thread_is_in_transaction(group)) {
    // A destructor cannot know what the thread that runs it was doing.
    if (this_thread.destroying != nullptr && running_block(group) == nullptr) return;
    misuse("synchronize() would wait for a transaction of the calling thread; end that transaction first");
  }
  const bool outer_left_garbage = this_thread.left_garbage;
  do {
    this_thread.left_garbage = false;
    wait_and_collect(group);
  } while (this_thread.left_garbage);
  this_thread.left_garbage = outer_left_garbage;
}

}  // namespace estm::detail
