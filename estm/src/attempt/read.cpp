// Reading, when the newest version is not simply the right one.
//
// An attempt sees the state at its snapshot. On meeting a later version it extends the snapshot, if all that it has
// read is still current. Otherwise it is lost, and goes back along the object's versions to the one it should see.
//
// One case is spared the write to the clock that extending needs. While an attempt has read nothing but what its own
// context wrote in the coming tick, it runs *ahead* of its snapshot. Any other commit that replaces such a version
// moves the clock first, so they all belong to the snapshot one tick on, which the attempt *settles* on as soon as it
// reads anything else.

#include <estm/detail/attempt/context.hpp>

#include <estm/detail/extensions/item_log.hpp>
#include <estm/detail/meaning/predicates.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "../protocols/protocol_rules.hpp"

#include <algorithm>
#include <cstring>
#include <exception>
#include <new>

namespace estm::detail {

void context::fail_destroyed() {
  misuse("the object was destroyed or erased; drop its handle and its iterators when you remove it");
}

const version* context::version_at(head newest, stamp snapshot) {
  const version* seen = newest.get();
  if (newest.dead()) {
    if (seen->written <= snapshot) fail_destroyed();
    seen = seen->previous;
  }
  // An object younger than the snapshot was reached from outside the attempt, and has only its first version to show.
  while (seen->written > snapshot && seen->previous != nullptr) seen = seen->previous;
  return seen;
}

void context::log_slowly(const observation& entry) noexcept {
  untidy_ = true;
  if (mode_ == start_mode::exclusive && !reads_.empty()) {
    logging_ = false;
  } else if (!reads_.add(entry)) {
    note_failed_log();
  }
}

// Without a full log the snapshot cannot move and nothing can commit; the commit reports the lack of memory.
void context::note_failed_log() noexcept {
  untidy_ = true;
  if (snapshot_ == always_newest) {
    logging_ = false;
  } else {
    log_failed_ = true;
    lost_ = true;
  }
}

void context::note_subject(const handle& target) noexcept try {
  if (profile_ != nullptr) profile_->subjects.try_emplace(&target, subject != nullptr ? subject : &target);
} catch (const std::bad_alloc&) {
  // The object is then reported by its own address.
}

void context::lose_over(const void* object) noexcept {
  if (std::exchange(lost_, true) || profile_ == nullptr) return;
  const auto known = profile_->subjects.find(object);
  lost_over_ = known != profile_->subjects.end() ? known->second : object;
}

void context::give_up(const void* object) {
  lose_over(object);
  doom();
  throw abort_exception(this);
}

bool context::settle() noexcept {
  if (!std::exchange(ahead_, false)) return false;
  if (profile_ == nullptr) plain_group_ = group_->id;
  snapshot_ += tick;
  group_->clock.reach(snapshot_);
  exact_ = !lost_;
  return true;
}

// Without a bound, a long attempt beside a busy writer would take quadratic time.
bool context::may_revalidate(std::size_t count) noexcept {
  constexpr std::size_t checks_for_free = std::size_t{1} << 20;
  constexpr std::size_t checks_per_entry = 64;
  constexpr std::size_t negligible = 16;
  if (count <= negligible) return true;
  untidy_ = true;
  revalidated_ += count;
  const std::size_t entries = reads_.size() + predicates_.watches.size() + draft_.operations.size();
  return revalidated_ <= checks_for_free + (checks_per_entry * entries);
}

bool context::refresh_by_value(observation& entry, stamp later) noexcept {
  const head newest = entry.target->load_unlocked();
  const std::size_t size = entry.target->exact_size();
  if (group_->rules == nullptr || !group_->rules->compares_values() || size == 0 || newest.dead()) return false;
  const version* current = version_at(newest, later);
  // Such a value lies right behind its header.
  if (std::memcmp(current + 1, entry.seen + 1, size) != 0) return false;
  entry.seen = current;
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the base is retired through this pointer.
  if (write* own = writes.find(*entry.target)) own->base = const_cast<version*>(current);
  return true;
}

bool context::extend(stamp target) noexcept {
  if (lost_ || !semantic_) return false;
  const stamp later = group_->clock.reach(target);
  if (!may_revalidate(reads_.size() + predicates_.watches.size() + draft_.copies.size())) lose_over(nullptr);
  for (observation& each : reads_) {
    if (lost_) return false;
    if (each.target->load_unlocked() != head(each.seen) && !refresh_by_value(each, later)) lose_over(each.target);
  }
  if (const void* owner = items_ != nullptr && !lost_ ? items_->check() : nullptr) lose_over(owner);
  if (lost_ || !predicates::recheck(*this, later)) return false;
  snapshot_ = later;
  // A commit that finished before the attempt began is at most one tick past the first snapshot.
  exact_ = true;
  ++epoch_;
  return true;
}

// Moves the snapshot if this head, or the protocol, calls for it.
bool context::extend_for(head newest) noexcept {
  if (session_ != nullptr && semantic_ && !lost_ && session_->has_news()) return extend(group_->clock.catch_up());
  return newest.get()->written > snapshot_ && extend(newest.get()->written);
}

bool context::include(stamp commit) {
  const bool settled = settle();
  if (commit <= snapshot_) return settled;
  if (!extend(commit)) give_up(subject);
  return true;
}

const version* context::own_version(const handle& target) {
  write* entry = writes.find(target);
  if (entry == nullptr) return nullptr;
  if (is_removed(*entry)) fail_destroyed();
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the base is retired through this pointer.
  if (entry->action == intent::merge) writes.merge_now(*entry, const_cast<version*>(read_committed(target)));
  return entry->action == intent::write ? entry->copy : nullptr;
}

const version* context::read_slowly(const handle& target) {
  const version* own = own_version(target);
  return own != nullptr ? own : read_committed(target);
}

const version* context::read_ordered(const handle& target) {
  const auto [seen, too_late] = session_->read(*this, target);
  if (too_late && logging_) {
    // With an exception under way this is a destructor, and `seen` lets it finish.
    if (!must_not_throw && std::uncaught_exceptions() == 0) give_up(&target);
    lose_over(&target);
    doom();
  }
  return log(target, seen);
}

const version* context::read_committed_slowly(const handle& target) {
  const head newest = target.load();
  const bool may_run_ahead =
      ahead_ || (reads_.empty() && !exact_ && !untidy_ && predicates_.watches.empty() && draft_.copies.empty());
  if (may_run_ahead && newest.plain() && target.group() == group_->id && newest.get()->written > snapshot_ &&
      is_own(*newest.get())) {
    ahead_ = true;
    plain_group_ = 0;
    return log(target, newest.get());
  }
  return read_with_extension(target);
}

[[gnu::noinline]] const version* context::read_with_extension(const handle& target) {
  check_group(target);
  note_subject(target);
  if (ordered_) return read_ordered(target);
  // The head counts only if it is loaded after the snapshot is taken.
  settle();
  head newest = target.load_unlocked();

  // A tombstone is no reason to extend: the attempt would then have no value to read.
  while (!newest.dead() && extend_for(newest)) newest = target.load_unlocked();

  const version* seen = version_at(newest, snapshot_);
  if (logging_ && seen != newest.get()) lose_over(&target);
  return log(target, seen);
}

// The version at the snapshot, which stays where it is.
const version* context::at_snapshot(const handle& target) {
  check_group(target);
  note_subject(target);
  if (ordered_) return read_ordered(target);
  settle();
  const head newest = target.load_unlocked();
  if (newest.get()->written > snapshot_) met_later_ = std::max(met_later_, newest.get()->written);
  return version_at(newest, snapshot_);
}

const version* context::read_in_place(const handle& target) {
  const version* seen = plain_version(target);
  return log(target, seen != nullptr ? seen : at_snapshot(target));
}

const version* context::peek_committed(const handle& target) {
  check_group(target);
  note_subject(target);
  if (ordered_) return read_ordered(target);
  if (settle()) return nullptr;
  const head newest = target.load_unlocked();
  return extend_for(newest) ? nullptr : version_at(newest, snapshot_);
}

const version* context::peek_slowly(const handle& target) {
  const version* own = own_version(target);
  return own != nullptr ? own : peek_committed(target);
}

const version* context::try_read_slowly(const handle& target) {
  if (const version* own = own_version(target)) return own;
  const version* seen = peek_committed(target);
  return seen != nullptr ? log(target, seen) : nullptr;
}

}  // namespace estm::detail
