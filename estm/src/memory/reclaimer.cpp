#include "reclaimer.hpp"

#include <estm/detail/attempt/token.hpp>

#include <algorithm>
#include <concepts>
#include <memory>
#include <new>
#include <utility>

namespace estm::detail {

struct debt {
  group_state* group;
  debt* next;
};

namespace {

// Whose queues a collection empties, beside the collector's own. Each includes all before it.
enum class reach : std::uint8_t {
  sequels,         // As the next, but of the orphans only those that a collection left.
  left_to_others,  // By a thread that could not collect.
  neglected,       // Those whose contexts have ended no attempt since the last visit.
  all,
};

template <std::invocable<context&> Action>
void for_each_context(const group_state& group, Action act) {
  for (context* each = group.contexts.first(); each != nullptr; each = each->link.next.load()) act(*each);
}

bool may_run_destructors(const group_state& group) noexcept {
  const token* block = this_thread.block;
  while (block != nullptr && !block->attempt()->holds_baton()) block = block->enclosing_block();
  return block == nullptr && this_thread.destroying == nullptr && !group.writer.is_mine();
}

template <std::predicate Condition>
bool wait_until(patience wait, Condition is_met) noexcept {
  backoff delay;
  for (auto left = static_cast<unsigned>(wait); !is_met(); left -= wait != patience::endless ? 1 : 0, delay.pause()) {
    if (left == 0) return false;
  }
  return true;
}

// Inside a destructor the other collector may be this very thread, or be waiting for it.
bool acquire(spin_flag& collector, patience wait) noexcept {
  return wait_until(this_thread.destroying != nullptr ? patience::none : wait, [&] { return collector.try_lock(); });
}

// The horizon, once it has reached `time` if it does so soon enough. An attempt that outlasts a brief wait is a long
// one, and is not waited for again.
stamp await_horizon(const group_state& group, stamp time, patience wait) noexcept {
  stamp horizon = 0;
  const bool is_reached = wait_until(wait, [&] {
    horizon = horizon_of(group);
    return horizon >= time || (wait == patience::brief && horizon == this_thread.outlasted);
  });
  if (!is_reached && wait == patience::brief) this_thread.outlasted = horizon;
  return horizon;
}

// Takes the orphans through as much of their two grace periods as it can. Returns the horizon.
stamp collect_orphans(group_state& group, reach how_far, patience wait) noexcept {
  orphanage& orphans = group.orphans;
  orphans.admit(group.clock, how_far == reach::sequels);
  stamp horizon = await_horizon(group, group.clock.advance().time, wait);
  if (orphans.can_ripen(horizon)) {
    // As for the garbage of a commit that has just finished.
    const stamp unreachable = group.clock.advance().time;
    orphans.ripen(horizon, unreachable);
    horizon = await_horizon(group, unreachable, wait);
  }
  if (wait == patience::endless && this_thread.destroying == nullptr) {
    wait_until(wait, [&] { return !orphans.is_being_freed(); });
  }
  orphans.unlock_and_collect(horizon);
  return horizon;
}

// The time up to which a collection would like to free. Garbage may be stamped with a time that is still to come, but
// one who collects again and again can leave moving the clock to others while they do so.
stamp time_to_reach(version_clock& clock, context* own) noexcept {
  if (own == nullptr) return clock.advance().time;
  const stamp now = clock.now();
  return own->link.time_at_collection = now != own->link.time_at_collection ? now : clock.advance().time;
}

// A visit writes to every context, so it is not repeated by each of many busy threads.
reach reach_of_own_collection(context& own) noexcept {
  const std::uint64_t before = std::exchange(own.link.endings_at_collection, own.counts.endings());
  return own.link.endings_at_visit.get() > before ? reach::left_to_others : reach::neglected;
}

void collect(group_state& group, reach how_far, patience wait, context* own = nullptr) noexcept {
  const auto is_unclaimed = [&] { return group.synchronizers.load(std::memory_order_relaxed) == 0; };
  if (wait != patience::endless && !wait_until(wait, is_unclaimed)) return;
  const cancellation_guard put_off;
  const bool was_collecting = std::exchange(this_thread.is_collecting, true);
  // With no habits, the transactions of destructors end the slow way, and so report their garbage.
  const context_habits habits = std::exchange(this_thread.habits, {});
  // What looks empty may still be in the hands of another collector.
  const bool is_thorough = wait == patience::endless;
  const stamp horizon = (is_thorough || group.orphans.size() != 0) && acquire(group.orphans.collector, wait)
                            ? collect_orphans(group, how_far, wait)
                            : await_horizon(group, time_to_reach(group.clock, own), wait);
  for_each_context(group, [&](context& each) {
    garbage_queue& queue = each.garbage;
    const bool is_neglected = how_far >= reach::neglected && each.link.visit(each.counts.endings());
    const bool is_wanted = how_far == reach::all || is_neglected || &each == own || queue.is_left_to_others();
    if (!is_wanted || (!is_thorough && queue.size() == 0) || !acquire(queue.collector, wait)) return;
    // Another's blocks would share cache lines with its others, for as long as both pools kept them in use.
    queue.collect(horizon, &each == own ? own->memory : unpooled);
    queue.collector.unlock();
  });
  if (group.contexts.is_crowded()) group.contexts.shelve_unused();
  this_thread.habits = habits;
  this_thread.is_collecting = was_collecting;
}

// A destructor may drop a var whose value owns another, and so on, and each of those needs its grace periods. Such a
// chain is followed to its end, or it could grow faster than it is freed.
void pay_debts() noexcept {
  constexpr unsigned a_long_chain = 64;
  group_state* held_back = nullptr;
  for (unsigned links = 0; this_thread.owes != nullptr && may_run_destructors(*this_thread.owes->group);) {
    const std::unique_ptr<debt> paid(std::exchange(this_thread.owes, this_thread.owes->next));
    if (held_back == nullptr && ++links == a_long_chain)
      (held_back = paid->group)->followers.fetch_add(1, std::memory_order_relaxed);
    // A thread in synchronize() follows the chain itself, and may be this one.
    if (paid->group->synchronizers.load(std::memory_order_relaxed) != 0) continue;
    collect(*paid->group, reach::left_to_others, patience::brief);
  }
  if (held_back != nullptr) held_back->followers.fetch_sub(1, std::memory_order_relaxed);
}

// Each grace period of a chain takes an attempt of every busy thread, in which time they could add more links. So those
// who drop values with destructors stand back while one is followed, for some milliseconds at a time.
void wait_for_followers(const group_state& group) noexcept {
  constexpr patience some_milliseconds{128};
  wait_until(some_milliseconds, [&] { return group.followers.load(std::memory_order_relaxed) == 0; });
}

// A thread that loses its core inside an attempt holds all garbage back until its next turn. So while a group has more
// attempts at a time than there are cores, its threads offer their cores after every other collection: once, and again
// while an attempt lags.
void make_way(group_state& group) noexcept {
  constexpr stamp commits_in_a_short_attempt = 1024;
  if (++this_thread.collections % 2 != 0) return;
  backoff::yield();
  const stamp now = group.clock.now();
  await_horizon(group, now - std::min(now, commits_in_a_short_attempt), patience::brief);
  // The context that belongs with this core still has its memory in the cache.
  for_each_context(group, [&, core = current_core()](context& each) {
    if (each.link.number == core) this_thread.habits.set(group, group.id, each);
  });
}

bool thread_is_in_transaction(const group_state& group) noexcept {
  bool is_in = running_block(group) != nullptr;
  for_each_context(group, [&](const context& each) {
    // Relaxed: only the thread named acts on its name.
    is_in = is_in || (this_thread.serial != 0 && each.starter.load(std::memory_order_relaxed) == this_thread.serial);
  });
  return is_in || (this_thread.destroying != nullptr && this_thread.destroying->hides_a_block());
}

}  // namespace

stamp horizon_of(const group_state& group) noexcept {
  stamp earliest = group.clock.now();
  for_each_context(group, [&](const context& each) { earliest = std::min(earliest, each.pin.time()); });
  return earliest;
}

std::uint64_t garbage_in(const group_state& group) noexcept {
  std::uint64_t count = group.orphans.size();
  for_each_context(group, [&](const context& each) { count += each.garbage.size(); });
  return count;
}

void collect_and_release(context& ended) noexcept {
  constexpr std::uint64_t a_great_many = 1024;
  group_state& group = ended.group;
  garbage_queue& garbage = ended.garbage;
  const bool is_due = garbage.count_attempt();
  if (!is_due && this_thread.destroying == nullptr && this_thread.owes == nullptr) return ended.pin.release();

  const bool makes_garbage = garbage.size() != 0;
  const unsigned destructors_before = this_thread.destructors_run;
  if (is_due && may_run_destructors(group)) {
    collect(group, reach_of_own_collection(ended), patience::none, &ended);
  } else if (is_due || (makes_garbage && this_thread.destroying != nullptr)) {
    garbage.leave_to_others();
    owe_collection(group);
  }
  if (is_due) garbage.start_period(garbage.size() > a_great_many || group.orphans.size() != 0);
  ended.pin.release();
  pay_debts();
  if (this_thread.destructors_run != destructors_before) wait_for_followers(group);
  if (is_due && makes_garbage && group.contexts.is_crowded()) make_way(group);
}

void collect_all(group_state& group, patience wait) noexcept {
  if (!may_run_destructors(group)) return owe_collection(group);
  collect(group, reach::all, wait);
  pay_debts();
}

void owe_collection(group_state& group) noexcept {
  if (this_thread.is_collecting) group.cascades.fetch_add(1, std::memory_order_relaxed);
  end_block_slowly();
  for (const debt* each = this_thread.owes; each != nullptr; each = each->next) {
    if (each->group == &group) return;
  }
  // Without memory, the garbage waits for the group's next collection.
  if (auto* made = new (std::nothrow) debt{&group, this_thread.owes}) this_thread.owes = made;
}

void synchronize(group_state& group) {
  if (thread_is_in_transaction(group)) {
    // A destructor cannot know what the thread that runs it was doing.
    if (this_thread.destroying != nullptr && running_block(group) == nullptr) return;
    misuse("synchronize() would wait for a transaction of the calling thread; end that transaction first");
  }
  if (thread_may_hold_snapshot(group)) {
    if (this_thread.destroying != nullptr) return;
    misuse("synchronize() would wait for a snapshot that the calling thread has made, moved or read; destroy it first");
  }
  group.synchronizers.fetch_add(1, std::memory_order_relaxed);
  // What others drop meanwhile is left alone, or its chains could keep this going for ever.
  for (reach how_far = reach::all;; how_far = reach::sequels) {
    const std::uint64_t cascades = group.cascades.load(std::memory_order_relaxed);
    collect(group, how_far, patience::endless);
    pay_debts();  // The chain may lead through another group and back.
    if (group.cascades.load(std::memory_order_relaxed) == cascades) break;
  }
  group.synchronizers.fetch_sub(1, std::memory_order_relaxed);
}

}  // namespace estm::detail
