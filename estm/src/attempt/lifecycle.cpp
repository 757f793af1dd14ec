// Taking a context and leaving it clean.

#include <estm/detail/attempt/lifecycle.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "../extensions/hook_list.hpp"
#include "../extensions/item_log.hpp"
#include "../memory/reclaimer.hpp"
#include "../protocols/seam.hpp"
#include "../waiting/sleepers.hpp"
#include "../waiting/suspension.hpp"

#include <memory>
#include <string>

namespace estm::detail {

constinit thread_local thread_state this_thread;

std::uint64_t thread_serial() noexcept {
  static constinit std::atomic<std::uint64_t> serials{0};
  // Relaxed: it need only be unique.
  if (this_thread.serial == 0) this_thread.serial = serials.fetch_add(1, std::memory_order_relaxed) + 1;
  return this_thread.serial;
}

void misuse(const char* message) { throw usage_error(std::string("estm: ") + message); }

void fail_other_group() {
  misuse(
      "the data belongs to another transaction_group; use a transaction of the group that it was made in. A program "
      "and a plugin that each link the static library share no group; link both to the shared library");
}

void check_library(const group_state& group) {
  if (group.library != &ready_default_state()) fail_other_group();
}

void fail_write_in_read_only() { misuse("a write inside read_only; use atomically for a block that writes"); }

void give_up(context& attempt, const void* object) {
  attempt.lose_over(object, standing::doomed);
  throw abort_exception(&attempt);
}

namespace {

context& take_context(group_state& group) {
  context_habits& habits = this_thread.habits;
  if (habits.has(group, group.id) && habits.last(group.id).pin.try_take(group.clock)) return habits.last(group.id);
  context& taken = group.contexts.take(group);
  if (this_thread.destroying == nullptr) habits.set(group, group.id, taken);
  return taken;
}

void adapt(context& attempt, std::source_location site) {
  group_state& group = attempt.group;
  if (attempt.holds_baton()) {
    // Commits that were under way are waited for at their locks, and no other can follow.
    attempt.view.take(snapshot::newest, group.id);
    // A destructor's transaction would wait for the baton.
    attempt.writes.postpone_destructors(true);
  }
  // Relaxed: see conflict_profile::on.
  conflict_profile* profile = group.profile.load();
  if (profile != nullptr && profile->on.load(std::memory_order_relaxed) && logs_reads(attempt.kind)) {
    attempt.blame.start(*profile, site);
    attempt.view.refuse_quick_reads();
  }
  if (group.rules == nullptr) return;
  if (attempt.session == nullptr) attempt.session = group.rules->open_session().release();
  attempt.session->begin(attempt);
}

}  // namespace

context& begin_attempt(group_state& group, attempt_kind kind, std::source_location site) {
  check_library(group);
  const bool has_baton = kind == attempt_kind::granted;
  if (has_baton) kind = attempt_kind::priority;
  const attempt_kind usual = group.rules != nullptr ? group.rules->usual_kind() : attempt_kind::optimistic;
  if (kind == attempt_kind::optimistic) kind = usual;
  if (holds_baton(kind) && !has_baton) {
    if (group.writer.is_mine()) {
      misuse("a second writer on one thread would wait for the first for ever; end the first, or nest in it");
    }
    group.writer.lock();
  }

  context* attempt = nullptr;
  try {
    attempt = &take_context(group);
    start_attempt(*attempt, group, group.id, kind);
    if (kind == attempt_kind::priority && !holds_baton(usual)) attempt->counts.count_escalation();
    adapt(*attempt, site);
    return *attempt;
  } catch (...) {
    if (attempt != nullptr) {
      end_quietly(*attempt, ending::cancelled);
    } else if (holds_baton(kind)) {
      group.writer.unlock();
    }
    throw;
  }
}

void give_up_baton(context& attempt) noexcept {
  if (!attempt.holds_baton()) return;
  attempt.kind = attempt_kind::fixed;
  attempt.group.writer.unlock();
}

void end_attempt(context& attempt, ending how) {
  attempt.counts.count_ending(how);
  attempt.windows.close_all();
  const bool committed = how == ending::committed;
  // Before the pin goes, so that synchronize() waits for the datatypes' last callbacks.
  const std::unique_ptr<item_log> items = attempt.extensions.finish_items(committed);
  if (attempt.session != nullptr) attempt.session->end(attempt);

  // The attempt is over, and the destructors to come must not hold anyone's garbage back.
  attempt.pin.lift();
  give_up_baton(attempt);
  pass_on_wake_ups(std::exchange(attempt.woken, nullptr));
  attempt.anchor.ended.increment();
  attempt.starter.store(0, std::memory_order_relaxed);  // Relaxed: only the thread named acts on its name.
  attempt.blame.finish(how == ending::lost);
  attempt.view.forget();
  attempt.revalidations = 0;
  attempt.wake_at = context::no_time;
  attempt.reads.reset();
  attempt.awaited.reset();
  attempt.lines.reset();
  attempt.predicates.reset();
  attempt.draft.discard();
  attempt.keepsakes.clear();
  attempt.records.clear();
  attempt.writes.postpone_destructors(false);
  attempt.writes.discard();
  if (attempt.session != nullptr) attempt.session->after_end(attempt);

  std::unique_ptr<hook_list> hooks = attempt.extensions.take_hooks();
  collect_and_release(attempt);
  post_due_blocks();
  if (hooks == nullptr) return;
  // The commit has happened, so all its hooks must run.
  const cancellation_guard put_off;
  std::unique_ptr(std::move(hooks))->run(committed);
}

void end_quietly(context& attempt, ending how) noexcept try { end_attempt(attempt, how); } catch (...) {
  // The exception that ended the attempt is the first, and only the first is passed on.
}

}  // namespace estm::detail
