// The commit protocol.
//
//   1. Prepare: allocate all that the later steps need.
//   2. Lock each object to be written, if it still has the version that the attempt read.
//   3. Take a stamp from the clock. This is the point at which the transaction takes effect.
//   4. Validate: every object read must still have the version that was read, and no other commit's lock.
//   5. Publish each new version, which also unlocks it, and queue the old ones as garbage.
//   6. Wake those who sleep on an object written.
//
// Nobody waits while holding a lock. A commit that meets another's lock lets go of its own, waits, and goes back to
// step 2, so there is no deadlock and no need for a lock order. No user code runs between steps 2 and 5.

#include <estm/detail/context.hpp>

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
    publish();
    wake();
    writes_.clear();
    return true;
  }

 private:
  enum class verdict : std::uint8_t { valid, blocked, predicate_disturbed, conflict };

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

  bool lock_and_validate() noexcept {
    for (backoff wait;; wait.pause()) {
      verdict result = lock();
      if (result == verdict::valid) {
        stamp_ = attempt_.group_->clock.next_stamp(attempt_.author_);
        result = validate();
        if (result == verdict::valid) return true;
        unlock_before(writes_.end());
      }
      if (result == verdict::conflict) return false;
      if (result == verdict::blocked) {
        std::ignore = blocker_->load_unlocked();
      } else if (!attempt_.extend(attempt_.group_->clock.now() + tick)) {
        return false;
      }
    }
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
    return found == head(entry.base).as_locked() ? blocked_by(entry.target) : verdict::conflict;
  }

  verdict lock_newest(write& entry) noexcept {
    head found = entry.target->load();
    if (found.dead()) return verdict::conflict;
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
      if (found != head(seen).as_locked()) return if_changed;
      const write* own = writes_.find(*target);
      if (own == nullptr || !own->publishes()) return blocked_by(target);
    }
    return verdict::valid;
  }

  verdict blocked_by(const handle* target) noexcept {
    blocker_ = target;
    return verdict::blocked;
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

  void wake() noexcept {
    // Seq_cst: a sleeper counts itself and then checks the heads; we locked the heads and now check the count.
    if (attempt_.group_->sleepers.load() == 0) return;
    for (const write& entry : writes_) {
      if (entry.publishes()) wake_sleepers_on(entry.target);
    }
  }

  context& attempt_;
  write_log& writes_;
  stamp stamp_ = 0;
  const handle* blocker_ = nullptr;
};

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
