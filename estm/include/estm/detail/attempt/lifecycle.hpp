#pragma once

// Beginning, committing and ending an attempt. The quick ways are here, and serve attempts that stay plain.

#include <estm/detail/attempt/context.hpp>

#include <atomic>
#include <source_location>

namespace estm::detail {

// The context is pinned, and the clock is loaded after that, so the snapshot has every commit that has finished.
inline void start_attempt(context& attempt, const group_state& group, group_id id, attempt_kind kind) noexcept {
  attempt.view.take(group.clock.now(), id);
  attempt.kind = kind;
  attempt.fortune = standing::plain;
  attempt.block = {.writable = kind != attempt_kind::read_only, .retrying = false};
}

// Null if the thread is in a block, or needs more than the context that it last had.
[[gnu::always_inline]] inline context* try_begin_quickly(group_state& group, attempt_kind kind) noexcept {
  // Relaxed: see group_state::quick_id.
  const group_id id = group.quick_id.load(std::memory_order_relaxed);
  if (holds_baton(kind) || this_thread.block != nullptr || id == 0 || !this_thread.habits.has(group, id)) [[unlikely]]
    return nullptr;
  context* const attempt = &this_thread.habits.last(id);
  if (!attempt->pin.try_take(group.clock)) [[unlikely]]
    return nullptr;
  start_attempt(*attempt, group, id, kind);
  return attempt;
}

// Throws usage_error if another copy of the library made the group.
void check_library(const group_state& group);

context& begin_attempt(group_state& group, attempt_kind kind, std::source_location site);

// These return false if the attempt has lost. Either way the caller then ends it. The first two are for an attempt
// that is not eventful, and the very first for one whose changes are all plain writes.
[[nodiscard]] bool commit_plain_writes(context& attempt);
[[nodiscard]] bool commit_both_logs(context& attempt);
[[nodiscard]] bool commit(context& attempt);

// Ends an attempt that has committed, unless that takes more than emptying its logs.
[[gnu::always_inline]] inline bool try_end_quickly(context& attempt) noexcept {
  if (attempt.fortune != standing::plain) {
    if (attempt.fortune != standing::semantic) return false;
    if (!attempt.records.is_unused()) {
      if (!attempt.records.is_plain()) return false;
      attempt.records.rewind();
      attempt.predicates.clear();
      attempt.keepsakes.clear();
    }
    attempt.anchor.ended.increment();
    attempt.windows.close_all();
  }
  if (attempt.garbage.count_attempt()) [[unlikely]]
    return false;
  attempt.reads.clear();
  attempt.counts.count_ending(ending::committed);
  attempt.pin.release();
  return true;
}

// Drops whatever the attempt has not committed. Runs destructors and hooks; only a hook can throw.
void end_attempt(context& attempt, ending how);

// As end_attempt(), where an exception is under way or none may be thrown: a hook's is dropped.
void end_quietly(context& attempt, ending how) noexcept;

// Passes the baton on, if the attempt holds it.
void give_up_baton(context& attempt) noexcept;

}  // namespace estm::detail
