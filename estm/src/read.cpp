// Reading, when the newest version is not simply the right one.
//
// An attempt sees the state at its snapshot. On meeting a later version it extends the snapshot, if all that it has
// read is still current. Otherwise it is lost, and goes back along the object's versions to the one it should see.
//
// One case is spared the write to the clock that extending needs. While an attempt has read nothing but what its own
// context wrote in the coming tick, it runs *ahead* of its snapshot. Any other commit that replaces such a version
// moves the clock first, so they all belong to the snapshot one tick on, which the attempt *settles* on as soon as it
// reads anything else.

#include <estm/detail/context.hpp>

#include <algorithm>

namespace estm::detail {

const handle* first_changed(const read_log<observation>& observed) noexcept {
  for (const auto& [target, seen] : observed) {
    if (target->load_unlocked() != head(seen)) return target;
  }
  return nullptr;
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
  if (holds_baton()) {
    logging_ = false;
  } else {
    log_failed_ = true;
    lost_ = true;
  }
}

const version* context::at_snapshot(head newest) const {
  const version* seen = newest.get();
  if (newest.dead()) {
    if (seen->written <= snapshot_) fail_destroyed();
    seen = seen->previous;
  }
  // An object younger than the snapshot was reached from outside the attempt, and has only its first version to show.
  while (seen->written > snapshot_ && seen->previous != nullptr) seen = seen->previous;
  return seen;
}

bool context::settle() noexcept {
  if (!std::exchange(ahead_, false)) return false;
  if (profile_ == nullptr) plain_group_ = group_->id;
  snapshot_ += tick;
  group_->clock.reach(snapshot_);
  exact_ = !lost_;
  return true;
}

bool context::extend(stamp target) noexcept {
  if (lost_ || !logging_) return false;
  const stamp later = group_->clock.reach(target);

  // Without a bound, a long attempt beside a busy writer would take quadratic time.
  constexpr std::size_t checks_for_free = std::size_t{1} << 20;
  constexpr std::size_t checks_per_entry = 64;
  const std::size_t entries = reads_.size() + watches_.size() + predicates_.size();
  revalidated_ += entries;
  untidy_ = true;

  if (revalidated_ > checks_for_free + (checks_per_entry * entries)) {
    lose_over(nullptr);
  } else if (const handle* changed = first_changed(reads_)) {
    lose_over(changed);
  } else if (const handle* watched = first_changed(watches_); watched != nullptr && !recheck_predicates(later)) {
    lose_over(watched);
  }
  if (lost_) return false;
  snapshot_ = later;
  // A commit that finished before the attempt began is at most one tick past the first snapshot.
  exact_ = true;
  return true;
}

bool context::recheck_predicates(stamp snapshot) noexcept {
  const stamp before = std::exchange(snapshot_, snapshot);
  watches_.clear();
  const bool same = std::ranges::all_of(
      predicates_, [&](const predicate& each) { return each.ask(*this, each.subject, each.argument) == each.answer; });
  snapshot_ = before;
  return same && !lost_;
}

const version* context::own_version(const handle& target) {
  const write* entry = writes.find(target);
  if (entry == nullptr) return nullptr;
  if (is_removed(*entry)) fail_destroyed();
  return entry->action == intent::write ? entry->copy : nullptr;
}

const version* context::read_slowly(const handle& target) {
  const version* own = own_version(target);
  return own != nullptr ? own : read_committed_slowly(target);
}

const version* context::read_committed_slowly(const handle& target) {
  check_group(target);
  note_subject(target);
  head newest = target.load_unlocked();

  const bool may_run_ahead = ahead_ || (!exact_ && !lost_ && reads_.empty() && predicates_.empty());
  if (may_run_ahead && !newest.dead() && newest.get()->written > snapshot_ && is_own(*newest.get())) {
    ahead_ = true;
    plain_group_ = 0;
    log(target, newest.get());
    return newest.get();
  }
  // The head counts only if it is loaded after the snapshot is taken.
  if (settle()) newest = target.load_unlocked();

  // A tombstone is no reason to extend: the attempt would then have no value to read.
  while (!newest.dead() && newest.get()->written > snapshot_ && extend(newest.get()->written)) {
    newest = target.load_unlocked();
  }

  const version* seen = at_snapshot(newest);
  if (logging_ && seen != newest.get()) lose_over(&target);
  log(target, seen);
  return seen;
}

const version* context::peek_slowly(const handle& target) {
  if (const version* own = own_version(target)) return own;
  check_group(target);
  note_subject(target);
  if (settle()) return nullptr;
  const head newest = target.load_unlocked();
  if (newest.get()->written > snapshot_ && extend(newest.get()->written)) return nullptr;
  return at_snapshot(newest);
}

const version* context::try_read_slowly(const handle& target) {
  if (const version* own = own_version(target)) return own;
  const version* seen = peek_slowly(target);
  if (seen != nullptr) log(target, seen);
  return seen;
}

const version* context::reread_slowly(const handle& target) {
  const write* entry = writes.find(target);
  if (entry != nullptr && is_removed(*entry)) return nullptr;
  if (entry != nullptr && entry->action == intent::write) return entry->copy;
  settle();
  return at_snapshot(target.load_unlocked());
}

const version* context::watch(const handle& target) noexcept {
  note_subject(target);
  const head newest = target.load_unlocked();
  newest_watched_ = std::max(newest_watched_, newest.get()->written);
  const version* seen = at_snapshot(newest);
  if (logging_ && !watches_.add({&target, seen})) note_failed_log();
  return seen;
}

bool context::test(predicate::question ask, const void* about, std::ptrdiff_t argument) noexcept {
  settle();
  untidy_ = untidy_ || logging_;
  newest_watched_ = 0;
  bool answer = ask(*this, about, argument);
  if (newest_watched_ > snapshot_ && extend(newest_watched_)) answer = ask(*this, about, argument);
  if (logging_ && !predicates_.add({ask, about, argument, answer})) note_failed_log();
  return answer;
}

}  // namespace estm::detail
