// The commit protocol.
//
//   1. Prepare: apply the deferred operations, and allocate all that the later steps need.
//   2. Lock each object to be written, if it still has the version that the attempt built on.
//   3. Give way if another transaction holds the baton.
//   4. Take a stamp from the clock. This is the point at which the transaction takes effect.
//   5. Validate: every object read or watched must still have the version seen, and no other commit's lock.
//   6. Ask the last participant, if there is one.
//   7. Publish each new version, which also unlocks it, and queue the old ones as garbage.
//   8. Wake those who sleep on an object written.
//
// Nobody waits while holding a lock. A commit that meets another's lock lets go of its own, waits, and goes back to
// step 2, so there is no deadlock and no need for a lock order. One that finds only a watched object or a part of its
// draft changed also lets go, moves its snapshot, and goes back to step 1. One that goes back too often takes the
// baton. From step 7 on nothing can fail.

#include <estm/detail/attempt/context.hpp>

#include <estm/detail/extensions/item_log.hpp>
#include <estm/detail/meaning/drafts.hpp>
#include <estm/transaction.hpp>

#include "../protocols/protocol_rules.hpp"
#include "../waiting/sleepers.hpp"

#include <algorithm>
#include <concepts>
#include <new>
#include <tuple>
#include <utility>

namespace estm::detail {

// `Plain` is the common case, compiled apart for speed: the default protocol, and nothing out of the ordinary.
template <bool Plain>
class committer {
 public:
  explicit committer(context& attempt) noexcept : attempt_(attempt), group_(*attempt.group_) {}

  bool run() {
    if (attempt_.lost_ && (!attempt_.exact_ || publishes())) return false;
    prepare();
    if (attempt_.lost_ && publishes()) return false;
    const bool others_can_see = (!attempt_.writes.is_irregular() && !attempt_.writes.empty()) || publishes();
    if (others_can_see) [[likely]] {
      if (const verdict result = try_once(); result != verdict::valid && !try_again(result)) return false;
      if (items() != nullptr && items()->last_participant) ask_last_participant();
    } else {
      // All its reads were current together, which places the attempt in the serial order with no more checks.
      stamp_ =
          session() != nullptr ? session()->stamp_for_new_objects(attempt_) : group_.clock.next_stamp(attempt_.author_);
    }
    // Under a protocol's own order, attempts with a later timestamp may still be looking at what is replaced.
    retired_at_ = !Plain && attempt_.ordered_ ? group_.clock.now() + tick : stamp_;

    // Before the change can be seen, so that whoever sees it also finds the baton taken. Seq_cst: as below.
    if (group_.starving.load() != 0) for_each_published(&reserve_baton_for_sleepers_on);
    publish();
    if (others_can_see && session() != nullptr) session()->leave_commit();
    // Seq_cst: a sleeper counts itself and then checks the heads; we locked the heads and now check the count.
    if (group_.sleepers.load() != 0) for_each_published(&wake_sleepers_on);
    finish(others_can_see);
    return true;
  }

 private:
  enum class verdict : std::uint8_t {
    valid,
    blocked,    // By another commit's lock.
    outranked,  // By the holder of the baton.
    disturbed,  // Something changed that the attempt may not mind.
    conflict,
  };

  template <std::invocable<write&> Action>
  void for_each_entry(Action act) {
    for (write& entry : attempt_.writes) act(entry);
    for (write& entry : attempt_.draft_.copies) act(entry);
  }

  [[nodiscard]] item_log* items() const noexcept { return Plain ? nullptr : attempt_.items_; }
  [[nodiscard]] protocol_session* session() const noexcept { return Plain ? nullptr : attempt_.session_; }

  // Whether the attempt changes anything that others can see.
  [[nodiscard]] bool publishes() const noexcept {
    return !attempt_.draft_.operations.empty() || std::ranges::any_of(attempt_.writes, &write::publishes) ||
           (items() != nullptr && items()->has_writes());
  }

  void prepare() {
    if (attempt_.draft_.lags) {
      const quiet_reads no_aborts(attempt_);
      drafts::update(attempt_);
    }
    // An entry leaves at most its base and its copy, besides its spares.
    const std::size_t entries = attempt_.writes.size() + attempt_.draft_.copies.size();
    attempt_.garbage_.reserve((2 * entries) + attempt_.writes.spare_count(), attempt_.memory);
  }

  [[gnu::noinline]] bool try_again(verdict result) {
    constexpr unsigned patience = 12;
    backoff wait;
    for (unsigned tries = 1; result != verdict::valid; ++tries, result = try_once()) {
      if (tries >= patience && !attempt_.holds_baton() && !group_.writer.is_mine()) {
        // A datatype may hold locks of its own, for which the holder of the baton could be waiting.
        if (items() != nullptr) return false;
        attempt_.take_baton();
      }
      if (!clear_obstacle(result)) return false;
      if (tries > 1) wait.pause();
    }
    return true;
  }

  // Holds every lock if it returns `valid`, and otherwise none.
  verdict try_once() {
    if (session() != nullptr && !session()->enter_commit()) return verdict::disturbed;
    verdict result = lock(attempt_.writes, changed_read());
    if (result == verdict::valid) result = lock(attempt_.draft_.copies, verdict::disturbed);
    if (result == verdict::valid && items() != nullptr && !items()->lock())
      result = stopped_by(nullptr, verdict::blocked);
    if (result == verdict::valid && !attempt_.holds_baton() && group_.writer.turn() != 0) result = verdict::outranked;
    if (result == verdict::valid) result = session() != nullptr ? let_protocol_decide() : stamp_and_validate();
    if (result != verdict::valid) unlock();
    return result;
  }

  [[nodiscard]] verdict changed_read() const noexcept {
    return session() != nullptr && group_.rules->compares_values() ? verdict::disturbed : verdict::conflict;
  }

  verdict lock(write_log& log, verdict if_changed) noexcept {
    for (write& entry : log) {
      if (!entry.publishes()) continue;
      const verdict result = entry.action == intent::merge ? lock_newest(entry) : lock_as_seen(entry, if_changed);
      if (result != verdict::valid) return result;
      ++locks_held_;
    }
    return verdict::valid;
  }

  verdict lock_as_seen(const write& entry, verdict if_changed) noexcept {
    head found(entry.base);
    if (entry.target->try_lock(found)) return verdict::valid;
    return stopped_by(entry.target, found == head(entry.base).as_locked() ? verdict::blocked : if_changed);
  }

  verdict lock_newest(write& entry) noexcept {
    head found = entry.target->load();
    if (found.dead()) return stopped_by(entry.target, verdict::conflict);
    if (found.locked() || !entry.target->try_lock(found)) return stopped_by(entry.target, verdict::blocked);
    entry.base = found.get();
    // The base's author may be running ahead on it (see read.cpp), and counts on a later stamp for its successor.
    if (attempt_.is_rival(*entry.base)) group_.clock.reach(entry.base->written);
    return verdict::valid;
  }

  [[gnu::noinline]] void unlock() noexcept {
    for_each_entry([&](const write& entry) {
      if (locks_held_ == 0 || !entry.publishes()) return;
      entry.target->unlock(head(entry.base));
      --locks_held_;
    });
    if (items() != nullptr) items()->unlock();
    if (session() != nullptr) session()->leave_commit();
  }

  verdict stamp_and_validate() noexcept {
    if (attempt_.snapshot_ == context::always_newest) {
      // It may replace a version of the coming tick without having moved the clock: see read.cpp.
      group_.clock.advance();
      stamp_ = group_.clock.next_stamp(attempt_.author_);
      return verdict::valid;
    }
    stamp_ = group_.clock.next_stamp(attempt_.author_);
    for (const auto& [target, seen] : attempt_.reads_) {
      if (const verdict result = validate(target, seen, verdict::conflict); result != verdict::valid) return result;
    }
    for (const auto& [target, seen, owner] : attempt_.predicates_.watches) {
      if (target == nullptr) continue;  // It rests on the draft, which is locked.
      if (const verdict result = validate(target, seen, verdict::disturbed); result != verdict::valid) return result;
    }
    // Extending checks the items once more, and blames the right one.
    return items() == nullptr || items()->check() == nullptr ? verdict::valid : verdict::disturbed;
  }

  verdict validate(const handle* target, const version* seen, verdict if_changed) noexcept {
    const head found = target->load();
    if (found == head(seen)) return verdict::valid;
    if (found != head(seen).as_locked()) return stopped_by(target, if_changed);
    const write* own = attempt_.writes.find(*target);
    if (own == nullptr) own = attempt_.draft_.copies.find(*target);
    return own != nullptr && own->publishes() ? verdict::valid : stopped_by(target, verdict::blocked);
  }

  verdict let_protocol_decide() try {
    stamp_ = session()->decide(attempt_);
    return stamp_ != 0 ? verdict::valid : stopped_by(nullptr, verdict::conflict);
  } catch (...) {
    unlock();
    throw;
  }

  verdict stopped_by(const handle* target, verdict result) noexcept {
    obstacle_ = target;
    return result;
  }

  // Returns false if the attempt has lost.
  bool clear_obstacle(verdict obstacle) {
    if (obstacle == verdict::outranked) return attempt_.holds_baton() || wait_for_turn_to_end();
    if (obstacle == verdict::blocked) {
      if (obstacle_ != nullptr) std::ignore = obstacle_->load_unlocked();
      return true;
    }
    if (obstacle == verdict::disturbed) {
      if (session() != nullptr) session()->has_news();
      if (attempt_.snapshot_ == context::always_newest) return true;
      if (attempt_.extend(group_.clock.now() + tick)) prepare();
      if (attempt_.semantic_) return !attempt_.lost_;
    }
    attempt_.lose_over(obstacle_);
    return false;
  }

  bool wait_for_turn_to_end() {
    const baton& writer = group_.writer;
    if (writer.is_mine()) {
      // Losing to a block that happens to have priority is a conflict like any other. Here it would happen every time.
      const transaction* holder = running_block(group_);
      if (holder == nullptr || attempt_of(*holder)->is_irrevocable()) {
        misuse("a separate transaction cannot write while its thread is in irrevocably; nest it instead");
      }
      return false;
    }
    if (items() != nullptr) return false;  // See try_again().
    const std::uint64_t turn = writer.turn();
    for (backoff wait; turn != 0 && writer.turn() == turn;) wait.pause();
    return true;
  }

  void ask_last_participant() try {
    // The transaction has its place in the order, so it needs priority no longer.
    if (group_.rules == nullptr && !attempt_.is_irrevocable()) attempt_.give_up_baton();
    if (!decide_outside_transaction(*attempt_.innermost, items()->last_participant)) {
      throw commit_refused("estm: the last participant refused the commit, and the transaction was undone");
    }
  } catch (...) {
    unlock();
    throw;
  }

  void publish() noexcept {
    // New objects first: they become reachable with the first unlock.
    if (attempt_.writes.is_irregular() || attempt_.draft_.copies.is_irregular()) {
      for_each_entry([&](write& entry) {
        if (entry.created) adopt(entry);
        if (entry.spares != nullptr || entry.tombstone != nullptr) clear_away(entry);
      });
    }
    for_each_entry([&](const write& entry) {
      if (!entry.created) replace(entry);
    });
    attempt_.garbage_.publish();
    if (items() != nullptr) items()->install(stamp_);
  }

  void adopt(const write& entry) noexcept {
    if (entry.action != intent::write) return retire(entry, entry.type->drop_object, entry.copy);
    *entry.copy = {stamp_, nullptr};
    entry.target->unlock(head(entry.copy));
  }

  // Even a private value waits for a grace period: it may own a container that was given shared elements.
  void clear_away(write& entry) noexcept {
    while (entry.spares != nullptr) {
      retire(entry, entry.type->drop_version, std::exchange(entry.spares, entry.spares->previous));
    }
    if (entry.tombstone != nullptr && entry.action != intent::destroy)
      attempt_.memory.free_for<version>(entry.tombstone);
  }

  void replace(const write& entry) noexcept {
    if (entry.action == intent::write || entry.action == intent::merge) [[likely]] {
      if (entry.action == intent::merge) entry.type->merge(entry.copy, entry.base);
      *entry.copy = {stamp_, entry.base};
      entry.target->unlock(head(entry.copy));
      return retire(entry, entry.type->drop_version, entry.base);
    }
    if (entry.copy != nullptr) retire(entry, entry.type->drop_version, entry.copy);
    if (entry.action == intent::destroy) {
      *entry.tombstone = {stamp_, entry.base};
      entry.target->unlock(head(entry.tombstone).as_dead());
      retire(entry, entry.type->drop_destroyed, entry.tombstone);
    }
  }

  void retire(const write& entry, drop_function drop, version* dead) noexcept {
    attempt_.garbage_.push({retired_at_, drop, entry.target, dead});
    attempt_.debt_ += entry.type->weight;
  }

  [[gnu::noinline]] void for_each_published(void (*act)(const void*) noexcept) noexcept {
    for_each_entry([&](const write& entry) {
      if (entry.publishes()) act(entry.target);
    });
    if (items() == nullptr) return;
    for (const auto& each : items()->items()) {
      if (each->is_written()) act(each->address);
    }
  }

  void finish(bool published) noexcept {
    if (!Plain) attempt_.published_ = published && group_.rules != nullptr;
    attempt_.writes.clear();
    draft_log& draft = attempt_.draft_;
    if (draft.operations.empty()) return;
    draft.copies.clear();
    draft.forget_operations();
    if (draft.records.is_plain()) {
      draft.records.rewind();
    } else {
      attempt_.untidy_ = true;
    }
  }

  context& attempt_;
  group_state& group_;
  stamp stamp_ = 0;
  stamp retired_at_ = 0;
  std::size_t locks_held_ = 0;
  const handle* obstacle_ = nullptr;
};

// For the rest of the commit; the attempt keeps its snapshot, and is still validated.
void context::take_baton() noexcept {
  group_->writer.take();
  mode_ = start_mode::priority;
  untidy_ = true;
  escalations_.increment();
}

void context::check_log() const {
  if (log_failed_) throw std::bad_alloc();
}

[[gnu::flatten]] bool context::commit_changes() {
  if (untidy_ || !has_changes()) [[unlikely]] {
    return commit_specially();
  }
  return committer<true>(*this).run() || fail_commit();
}

[[gnu::noinline]] bool context::commit_specially() {
  check_log();
  if (!has_changes() && items_ == nullptr) return !must_rerun();
  try {
    if (committer<false>(*this).run()) return true;
  } catch (const abort_exception& signal) {
    // From the last participant, which so asks for another attempt.
    if (!signal.is_for(this)) throw;
  }
  return fail_commit();
}

[[gnu::noinline]] bool context::fail_commit() {
  check_log();
  lost_ = true;
  return false;
}

}  // namespace estm::detail
