// The commit protocol.
//
//   1. Prepare: allocate all that the later steps need.
//   2. Lock each object to be written, if it still has the version that the attempt read.
//   3. Give way if another transaction holds the baton.
//   4. Take a stamp from the clock. This is the point at which the transaction takes effect.
//   5. Validate: every object read must still have the version that was read, and no other commit's lock.
//   6. Publish each new version, which also unlocks it, and queue the old ones as garbage.
//   7. Wake those who sleep on an object written.
//
// Nobody waits while holding a lock. A commit that meets another's lock lets go of its own, waits, and goes back to
// step 2, so there is no deadlock and no need for a lock order. One that has to do so too often takes the baton. No
// user code runs between steps 2 and 6.

#include <estm/detail/context.hpp>
#include <estm/transaction.hpp>

#include "sleepers.hpp"

#include <new>
#include <tuple>
#include <utility>

namespace estm::detail {

class committer {
 public:
  explicit committer(context& attempt) noexcept : attempt_(attempt), writes_(attempt.writes) {}

  bool run() {
    const bool publishes = prepare();
    if (attempt_.lost_ && (publishes || !attempt_.exact_)) return false;
    if (publishes) {
      if (!lock_and_validate()) return false;
    } else {
      // All its reads were current together, which places the attempt in the serial order with no more checks.
      stamp_ = attempt_.group_->clock.next_stamp(attempt_.author_);
    }
    // Before the change can be seen, so that whoever sees it also finds the baton taken. Seq_cst: as below.
    if (attempt_.group_->starving.load() != 0) for_each_published(&reserve_baton_for_sleepers_on);
    publish();
    // Seq_cst: a sleeper counts itself and then checks the heads; we locked the heads and now check the count.
    if (attempt_.group_->sleepers.load() != 0) for_each_published(&wake_sleepers_on);
    attempt_.published_ = publishes && attempt_.untidy_;
    writes_.clear();
    return true;
  }

 private:
  enum class verdict : std::uint8_t { valid, blocked, outranked, predicate_disturbed, conflict };

  // Returns whether the attempt changes any object that others can see.
  bool prepare() {
    bool publishes = false;
    std::size_t garbage = 0;
    for (write& entry : writes_) {
      publishes = publishes || entry.publishes();
      garbage += 3;  // At most its base, its copy and its tombstone.
      for (const version* spare = entry.spares; spare != nullptr; spare = spare->previous) ++garbage;
      if (entry.action == intent::destroy && !entry.created) {
        entry.tombstone = ::new (attempt_.memory.allocate_for<version>()) version;
      }
    }
    attempt_.garbage_.reserve(garbage, attempt_.memory);
    return publishes;
  }

  bool lock_and_validate() {
    constexpr unsigned patience = 12;
    backoff wait;
    for (unsigned tries = 1;; ++tries, wait.pause()) {
      verdict result = lock();
      if (result == verdict::valid) {
        result = stamp_and_validate();
        if (result == verdict::valid) return true;
        unlock_before(writes_.end());
      }
      if (!clear_obstacle(result)) return false;
      if (tries >= patience && !attempt_.holds_baton() && !attempt_.group_->writer.is_mine()) attempt_.take_baton();
    }
  }

  verdict stamp_and_validate() noexcept {
    group_state& group = *attempt_.group_;
    if (!attempt_.holds_baton() && group.writer.turn() != 0) return verdict::outranked;
    // Such an attempt may replace a version of the coming tick without having moved the clock: see read.cpp.
    if (attempt_.sees_only_newest()) group.clock.advance();
    stamp_ = group.clock.next_stamp(attempt_.author_);
    return attempt_.sees_only_newest() ? verdict::valid : validate();
  }

  // Returns false if the attempt has lost.
  bool clear_obstacle(verdict obstacle) {
    group_state& group = *attempt_.group_;
    switch (obstacle) {
      case verdict::blocked: std::ignore = obstacle_->load_unlocked(); return true;
      case verdict::predicate_disturbed: return attempt_.extend(group.clock.now() + tick);
      case verdict::outranked: return wait_for_turn_to_end();
      default: attempt_.lose_over(obstacle_); return false;
    }
  }

  bool wait_for_turn_to_end() {
    const baton& writer = attempt_.group_->writer;
    if (writer.is_mine()) {
      // Losing to a block that happens to have priority is a conflict like any other. Here it would happen every time.
      const transaction* holder = running_block(*attempt_.group_);
      if (holder == nullptr || attempt_of(*holder)->is_irrevocable()) {
        misuse("a separate transaction cannot write while its thread is in irrevocably; nest it instead");
      }
      return false;
    }
    const std::uint64_t turn = writer.turn();
    for (backoff wait; turn != 0 && writer.turn() == turn;) wait.pause();
    return true;
  }

  // Holds every lock, or none.
  verdict lock() noexcept {
    for (write& entry : writes_) {
      if (!entry.publishes()) continue;
      const verdict result = entry.action == intent::merge ? lock_newest(entry) : lock_as_read(entry);
      if (result != verdict::valid) {
        unlock_before(&entry);
        return result;
      }
    }
    return verdict::valid;
  }

  verdict lock_as_read(const write& entry) noexcept {
    head found(entry.base);
    if (entry.target->try_lock(found)) return verdict::valid;
    return found == head(entry.base).as_locked() ? blocked_by(entry.target)
                                                 : stopped_by(entry.target, verdict::conflict);
  }

  verdict lock_newest(write& entry) noexcept {
    head found = entry.target->load();
    if (found.dead()) return stopped_by(entry.target, verdict::conflict);
    if (found.locked() || !entry.target->try_lock(found)) return blocked_by(entry.target);
    entry.base = found.get();
    // The base's author may be running ahead on it (see read.cpp), and counts on a later stamp for its successor.
    if (attempt_.is_rival(*entry.base)) attempt_.group_->clock.reach(entry.base->written);
    return verdict::valid;
  }

  void unlock_before(const write* stop) noexcept {
    for (const write* entry = writes_.begin(); entry != stop; ++entry) {
      if (entry->publishes()) entry->target->unlock(head(entry->base));
    }
  }

  verdict validate() noexcept {
    const verdict result = validate(attempt_.reads_, verdict::conflict);
    return result == verdict::valid ? validate(attempt_.watches_, verdict::predicate_disturbed) : result;
  }

  verdict validate(const read_log<observation>& observed, verdict if_changed) noexcept {
    for (const auto& [target, seen] : observed) {
      const head found = target->load();
      if (found == head(seen)) continue;
      if (found != head(seen).as_locked()) return stopped_by(target, if_changed);
      const write* own = writes_.find(*target);
      if (own == nullptr || !own->publishes()) return blocked_by(target);
    }
    return verdict::valid;
  }

  verdict blocked_by(const handle* target) noexcept { return stopped_by(target, verdict::blocked); }

  verdict stopped_by(const handle* target, verdict result) noexcept {
    obstacle_ = target;
    return result;
  }

  void publish() noexcept {
    // New objects first: they become reachable with the first unlock.
    for (write& entry : writes_) {
      if (entry.created) adopt(entry);
    }
    for (write& entry : writes_) {
      if (!entry.created) replace(entry);
      // Even a private value waits for a grace period: it may own a container that was given shared elements.
      while (entry.spares != nullptr) {
        retire(entry, entry.type->drop_version, std::exchange(entry.spares, entry.spares->previous));
      }
    }
    attempt_.garbage_.publish();
  }

  void adopt(const write& entry) noexcept {
    if (entry.action != intent::write) return retire(entry, entry.type->drop_object, entry.copy);
    *entry.copy = {stamp_, nullptr};
    entry.target->unlock(head(entry.copy));
  }

  void replace(const write& entry) noexcept {
    if (entry.action == intent::write || entry.action == intent::merge) {
      if (entry.action == intent::merge) entry.type->merge(entry.copy, entry.base);
      *entry.copy = {stamp_, entry.base};
      entry.target->unlock(head(entry.copy));
      return retire(entry, entry.type->drop_version, entry.base);
    }
    if (entry.copy != nullptr) retire(entry, entry.type->drop_version, entry.copy);
    if (entry.action == intent::destroy) {
      *entry.tombstone = {stamp_, entry.base};
      entry.target->unlock(head(entry.tombstone).as_dead());
      retire(entry, entry.type->drop_object, entry.base);
      retire(entry, &drop_tombstone, entry.tombstone);
    }
  }

  static void drop_tombstone(handle* /*owner*/, version* tombstone, pool& memory) noexcept {
    memory.free_for<version>(tombstone);
  }

  void retire(const write& entry, drop_function drop, version* dead) noexcept {
    attempt_.garbage_.push({stamp_, drop, entry.target, dead});
    attempt_.debt_ += entry.type->weight;
  }

  void for_each_published(void (*act)(const void*) noexcept) noexcept {
    for (const write& entry : writes_) {
      if (entry.publishes()) act(entry.target);
    }
  }

  context& attempt_;
  write_log& writes_;
  stamp stamp_ = 0;
  const handle* obstacle_ = nullptr;
};

// For the rest of the commit; the attempt keeps its snapshot, and is still validated.
void context::take_baton() noexcept {
  group_->writer.take();
  mode_ = start_mode::priority;
  untidy_ = true;
  count_escalation();
}

void context::check_log() const {
  if (log_failed_) throw std::bad_alloc();
}

bool context::commit_writes() {
  check_log();
  if (writes.empty()) return exact_;
  if (committer(*this).run()) return true;
  check_log();
  lost_ = true;
  return false;
}

}  // namespace estm::detail
