// The commit protocol.
//
//   1. Prepare: finish the draft, and allocate all that the later steps need.
//   2. Lock each object to be written, if it still has the version that the attempt built on.
//   3. Give way if another transaction holds the baton.
//   4. Advance the clock, which gives the stamp. This is the point at which the transaction takes effect.
//   5. Validate: every object read or watched must still have the version seen, and no other commit's lock.
//   6. Ask the last participant, if there is one.
//   7. Publish each new version, which also unlocks it, and retire the old ones.
//   8. Wake those who sleep on an object written.
//
// Nobody waits while holding a lock. A commit that meets another's lock lets go of its own, waits, and goes back to
// step 2, so there is no deadlock and no need for a lock order. One that finds an object changed also lets go, and goes
// back to step 1 if it can move its snapshot. One that goes back too often takes the baton. From step 7 on nothing can
// fail.

#include <estm/detail/attempt/token.hpp>
#include <estm/detail/meaning/drafts.hpp>

#include "../extensions/item_log.hpp"
#include "../protocols/seam.hpp"
#include "../waiting/sleepers.hpp"
#include "publication.hpp"

#include <algorithm>
#include <mutex>
#include <new>
#include <tuple>

namespace estm::detail {

namespace {

enum class verdict : std::uint8_t {
  valid,
  blocked,    // By another commit's lock.
  outranked,  // By the holder of the baton.
  changed,    // Something has changed, which the attempt may not mind.
  conflict,
};

struct finding {
  verdict says = verdict::valid;
  const handle* obstacle = nullptr;

  [[nodiscard]] bool is_valid() const noexcept { return says == verdict::valid; }
};

// Lets go of the objects before `first_unlocked`, or with null of all.
[[gnu::noinline]] void unlock(context& attempt, const write* first_unlocked) noexcept {
  find_published(attempt, [&](const write& entry) {
    if (&entry != first_unlocked) entry.target->unlock(head(entry.base));
    return &entry == first_unlocked;
  });
  if (item_log* items = attempt.extensions.items()) items->unlock();
  if (attempt.session != nullptr) attempt.session->leave_commit(false);
}

// An earlier commit may have replaced an object with parts and left those that were read.
bool has_kept_parts(const observation& read, head found, stamp own) noexcept {
  const handle& target = *read.target;
  return target.has_parts() && found.plain() && found.get()->written < own &&
         part_array(target, found.get()).agrees_with({target, read.seen}, read.parts);
}

[[gnu::noinline]] finding validate(context& attempt, stamp own_time) noexcept {
  for (const read_log* log : {&attempt.reads, &attempt.awaited, &attempt.predicates.watches()}) {
    for (const observation& read : *log) {
      const auto& [target, seen, parts] = read;
      const head found = target->load();
      if (found == head(seen)) continue;
      const write* own = attempt.writes.find(*target);
      if (own == nullptr && has_kept_parts(read, found, own_time)) continue;
      if (found != head(seen).as_locked()) return {verdict::changed, target};
      if (own == nullptr || !own->publishes()) own = attempt.draft.copies().find(*target);
      if (own == nullptr || !own->publishes()) return {verdict::blocked, target};
    }
  }
  return {};
}

// What a commit may have to deal with. Each is compiled apart, for speed.
enum class scope : std::uint8_t {
  plain_writes,
  both_logs,
  everything,  // Also a user's datatypes, the baton and the other protocols.
};

// One pass through the steps.
template <scope Scope>
class committer {
  static constexpr bool is_plain = Scope == scope::plain_writes;
  static constexpr bool is_general = Scope == scope::everything;

 public:
  explicit committer(context& attempt) noexcept : attempt_(attempt), group_(attempt.group) {}

  // Holds no lock when it returns or throws.
  finding run(bool has_baton) {
    if (!is_plain && attempt_.draft.is_unfinished()) drafts::finish(attempt_);
    publication<is_plain> changes(attempt_);
    changes.prepare();

    if (session() != nullptr && !session()->enter_commit(attempt_)) return {verdict::changed};
    finding result;
    for_each_log<is_plain>(attempt_, [&](const write_log& log) {
      if (result.is_valid()) result = lock(log);
    });
    if (result.is_valid() && items() != nullptr && !items()->lock()) result = {verdict::blocked};
    if (result.is_valid() && !has_baton && group_.writer.turn() != 0) result = {verdict::outranked};
    if (result.is_valid()) result = is_general ? decide() : stamp_and_validate(group_.clock.advance());
    if (!result.is_valid()) [[unlikely]] {
      unlock(attempt_, first_unlocked_);
      return result;
    }

    // Before the change can be seen, so that whoever sees it also finds the baton taken. Seq_cst: as below.
    if (group_.starving.load() != 0) for_each_written_address(attempt_, &reserve_baton_for_sleepers_on);
    changes.publish(stamps_);
    if (items() != nullptr) items()->install(stamps_.written);
    if (session() != nullptr) session()->leave_commit(true);
    // Seq_cst: a sleeper counts itself and then checks the heads; we locked the heads and now check the count.
    if (group_.sleepers.load() != 0) for_each_written_address(attempt_, &wake_sleepers_on);
    changes.finish();
    return {};
  }

 private:
  [[nodiscard]] item_log* items() const noexcept { return is_general ? attempt_.extensions.items() : nullptr; }
  [[nodiscard]] protocol_session* session() const noexcept { return is_general ? attempt_.session : nullptr; }

  finding lock(const write_log& log) noexcept {
    for (write& entry : log) {
      if (!is_plain && !entry.publishes()) continue;
      const bool merges = !is_plain && entry.action == intent::merge;
      if (merges) entry.base = entry.target->load().get();
      if (head found(entry.base); !entry.target->try_lock(found)) [[unlikely]] {
        first_unlocked_ = &entry;
        if (found.dead()) return {merges ? verdict::conflict : verdict::changed, entry.target};
        return {merges || found == head(entry.base).as_locked() ? verdict::blocked : verdict::changed, entry.target};
      }
    }
    return {};
  }

  finding stamp_and_validate(version_clock::tick tick) noexcept {
    stamps_ = {tick.time, tick.time};
    if (is_general && attempt_.holds_baton()) return {};
    // Moving the snapshot checks the items once more, and blames the right one.
    if (items() != nullptr && items()->check() != nullptr) return {verdict::changed};
    // If nobody else has moved the clock since the snapshot, no commit comes between that and this one.
    return tick.follows == attempt_.view.time() ? finding{} : validate(attempt_, tick.time);
  }

  // Steps 4 to 6.
  finding decide() try {
    const std::optional<version_clock::tick> tick =
        session() == nullptr ? group_.clock.advance() : session()->take_time(attempt_);
    if (tick) {
      if (const finding result = stamp_and_validate(*tick); !result.is_valid()) return result;
    } else if (const std::optional<commit_stamps> decided = session()->decide(attempt_)) {
      stamps_ = *decided;
    } else {
      return {verdict::conflict};
    }
    if (items() == nullptr || !items()->last_participant) return {};
    // The transaction has its place in the order, so it needs priority no longer.
    if (tick && attempt_.kind == attempt_kind::priority) give_up_baton(attempt_);
    if (attempt_.innermost->ask_outside(items()->last_participant)) return {};
    throw commit_refused("estm: the last participant refused the commit, and the transaction was undone");
  } catch (...) {
    unlock(attempt_, nullptr);
    throw;
  }

  context& attempt_;
  group_state& group_;
  commit_stamps stamps_{};
  const write* first_unlocked_ = nullptr;
};

[[gnu::noinline]] finding try_commit(context& attempt, bool has_baton) {
  return committer<scope::everything>(attempt).run(has_baton);
}

// This and the next return false if the attempt has lost.
bool wait_for_turn_to_end(const context& attempt) {
  const baton& writer = attempt.group.writer;
  if (writer.is_mine()) {
    // Losing to a block that happens to have priority is a conflict like any other. Here it would happen every time.
    const token* holder = running_block(attempt.group);
    if (holder == nullptr || holder->attempt()->kind == attempt_kind::irrevocable) {
      misuse("a separate transaction cannot write while its thread is in irrevocably; nest it instead");
    }
    return false;
  }
  if (attempt.extensions.items() != nullptr) return false;  // See try_again().
  const std::uint64_t turn = writer.turn();
  for (backoff wait; turn != 0 && writer.turn() == turn;) wait.pause();
  return true;
}

// Once the snapshot has moved, all that was read is current. So a write whose base is not was blind, and can replace
// any version.
void rebase_blind_writes(context& attempt) noexcept {
  for (write& entry : attempt.writes) {
    if (entry.action != intent::write || entry.created || entry.type->has_parts) continue;
    if (const head newest = entry.target->load_unlocked(); !newest.dead()) entry.base = newest.get();
  }
}

bool get_past(context& attempt, finding last, bool has_baton) {
  if (last.says == verdict::outranked) return has_baton || wait_for_turn_to_end(attempt);
  if (last.says == verdict::blocked) {
    if (last.obstacle != nullptr) std::ignore = last.obstacle->load_unlocked();
    return true;
  }
  // Even after a conflict, since that blames what was read before what was written.
  if (extend(attempt) && last.says == verdict::changed) return rebase_blind_writes(attempt), true;
  attempt.lose_over(last.obstacle);
  return false;
}

[[gnu::noinline, gnu::cold]] bool try_again(context& attempt, finding last) {
  constexpr std::size_t patience = 12;
  // Everyone sits out the same turns of the baton. If each of those counted in full, all would soon queue for it, and
  // the queue would never end.
  const std::size_t turns_to_a_try = std::max<std::size_t>(attempt.group.contexts.in_use() / 4, 1);
  std::unique_lock escalation(attempt.group.writer, std::defer_lock);
  backoff wait;
  for (std::size_t tries = 0, turns = 0; !last.is_valid();) {
    if (last.says != verdict::outranked || ++turns % turns_to_a_try == 0) ++tries;
    if (tries >= patience && !attempt.group.writer.is_mine() && !attempt.holds_baton()) {
      // A datatype may hold locks of its own, for which the holder of the baton could be waiting.
      if (attempt.extensions.items() != nullptr) return false;
      escalation.lock();
      attempt.counts.count_escalation();
    }
    const bool has_baton = escalation.owns_lock() || attempt.holds_baton();
    if (!get_past(attempt, last, has_baton)) return false;
    if (tries > 1 && last.says != verdict::outranked) wait.pause();
    last = try_commit(attempt, has_baton);
  }
  return true;
}

bool publishes_objects(const context& attempt) noexcept {
  if (!attempt.draft.empty()) return true;
  const write* entry = attempt.writes.begin();
  while (entry != attempt.writes.end() && !entry->publishes()) ++entry;
  return entry != attempt.writes.end();
}

// Whether the attempt changes anything that others can see.
bool publishes(const context& attempt) noexcept {
  const item_log* items = attempt.extensions.items();
  return publishes_objects(attempt) || (items != nullptr && items->has_writes());
}

// All that the attempt read belongs to its snapshot, which is so its place in the serial order.
[[gnu::noinline]] void commit_at_snapshot(context& attempt) {
  const stamp time = std::min(attempt.view.time(), attempt.group.clock.now());
  publication<false> changes(attempt);
  changes.prepare();
  changes.publish({time, time});
  changes.finish();
}

}  // namespace

[[gnu::flatten]] bool commit_plain_writes(context& attempt) {
  const finding first = committer<scope::plain_writes>(attempt).run(false);
  return first.is_valid() || try_again(attempt, first);
}

[[gnu::flatten]] bool commit_both_logs(context& attempt) {
  if (!publishes_objects(attempt)) return commit_at_snapshot(attempt), true;
  const finding first = committer<scope::both_logs>(attempt).run(false);
  return first.is_valid() || try_again(attempt, first);
}

bool commit(context& attempt) try {
  // A read cannot throw, so it is the commit that reports a lack of memory for the log.
  if (attempt.fortune == standing::unlogged && !attempt.holds_baton()) throw std::bad_alloc();
  if (attempt.is_doomed()) return false;
  if (!publishes(attempt)) {
    if (!attempt.writes.empty()) commit_at_snapshot(attempt);
    return true;
  }
  if (attempt.has_lost()) return false;
  attempt.writes.restore_undone_parts();
  const finding first = try_commit(attempt, attempt.holds_baton());
  return first.is_valid() || try_again(attempt, first);
} catch (const abort_exception& signal) {
  // From the last participant, which so asks for another attempt.
  if (!signal.is_for(&attempt)) throw;
  return false;
}

}  // namespace estm::detail
