// The slow paths of the rule in read.hpp: growing the log, walking back, and moving the snapshot.

#include <estm/detail/attempt/read.hpp>

#include <estm/detail/attempt/part_access.hpp>
#include <estm/detail/meaning/predicates.hpp>
#include <estm/exceptions.hpp>

#include "../extensions/item_log.hpp"
#include "../protocols/seam.hpp"

#include <algorithm>
#include <bit>
#include <new>
#include <unordered_map>
#include <vector>

namespace estm::detail {

struct snapshot::old_versions : std::unordered_map<const handle*, const version*> {};

void fail_destroyed() {
  misuse("the object was destroyed or erased; drop its handle and its iterators when you remove it");
}

void snapshot::exchange(snapshot& other) noexcept {
  std::swap(time_, other.time_);
  std::swap(lag_, other.lag_);
  std::swap(remembered_, other.remembered_);
  ++epoch_;
}

const version* snapshot::version_of(const handle& target, head found) {
  const version* seen = found.get();
  if (seen->written <= time_) {
    if (found.dead()) fail_destroyed();
    return seen;
  }
  // A tombstone is no reason to move: the attempt would then have no value to read.
  if (!found.dead()) fall_behind();
  if (const version* known = recall(target)) return known;

  constexpr std::size_t shorter_than_a_lookup = 4;
  std::size_t steps = 0;
  for (; seen->written > time_ && seen->previous != nullptr; ++steps, count_step()) seen = seen->previous;
  if (steps > shorter_than_a_lookup) remember(target, seen);
  return seen;
}

const version* snapshot::recall(const handle& target) const noexcept {
  if (remembered_ == nullptr) return nullptr;
  const auto known = remembered_->find(&target);
  return known != remembered_->end() ? known->second : nullptr;
}

void snapshot::remember(const handle& target, const version* seen) noexcept try {
  if (remembered_ == nullptr) remembered_ = new old_versions;
  remembered_->emplace(&target, seen);
} catch (const std::bad_alloc&) {
  // The next read walks again.
}

void snapshot::forget() noexcept {
  delete std::exchange(remembered_, nullptr);
  lag_ = 0;
}

bool read_log::add(const observation& entry) noexcept try {
  constexpr std::size_t first_size = 64;
  if (is_full()) {
    if (!drop_repeats()) return false;
    if (size() >= capacity() / 2) reserve(std::max(first_size, 4 * capacity()));
  }
  return try_add(entry);
} catch (const std::bad_alloc&) {
  return false;
}

bool read_log::drop_repeats() noexcept try {
  if (empty()) return true;
  const int bits = static_cast<int>(std::bit_width(size() - 1)) + 1;
  std::vector<observation*> table(std::size_t{1} << bits);
  observation* kept = begin();
  for (const observation& entry : *this) {
    count_step();
    std::size_t at = hash_address(entry.target, bits);
    while (table[at] != nullptr && !table[at]->repeats(entry)) at = (at + 1) & (table.size() - 1);
    if (table[at] != nullptr) {
      table[at]->parts |= entry.parts;
      continue;
    }
    *kept = entry;
    table[at] = kept++;
  }
  truncate(static_cast<std::size_t>(kept - begin()));
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

[[gnu::noinline]] const version* see_slowly(context& attempt, const handle& target) {
  check_group(attempt, target);
  attempt.worsen(standing::eventful);
  attempt.blame.note(&target);
  if (attempt.session != nullptr) return attempt.session->see(attempt, target);
  return attempt.view.version_of(target, target.load_unlocked());
}

[[gnu::noinline]] const version* see_latest(context& attempt, const handle& target) {
  const version* seen = search(attempt, [&] { return see_slowly(attempt, target); }, ration::for_read);
  // Such an object came from outside the attempt, and is no part of the state that it sees.
  if (is_later(attempt, target, seen) && logs_reads(attempt.kind)) attempt.lose_over(&target, standing::doomed);
  return seen;
}

const version* read_committed_slowly(context& attempt, const handle& target) {
  return log_in(attempt, attempt.reads, target, see_latest(attempt, target));
}

[[gnu::noinline]] const version* read_slowly(context& attempt, const handle& target) {
  write* own = attempt.writes.find(target);
  if (own != nullptr && own->is_removed()) fail_destroyed();
  if (own == nullptr || own->action == intent::none) return read_committed(attempt, target);
  if (own->action == intent::merge) attempt.writes.merge_now(*own, as_base(read_committed(attempt, target)));
  return own->copy;
}

[[gnu::noinline]] void log_slowly(context& attempt, read_log& log, observation entry) noexcept {
  attempt.worsen(standing::eventful);
  attempt.windows.close_all();  // They point into the log.
  const bool may_grow = attempt.kind != attempt_kind::exclusive || log.empty();
  if (may_grow && log.add(entry)) return;
  attempt.worsen(standing::unlogged);
  log.clear();  // It is of no more use, and the reads to come are quick while there is room.
}

bool extend(context& attempt) noexcept {
  if (attempt.has_lost() || !moves_snapshot(attempt.kind)) return false;
  attempt.worsen(standing::eventful);
  // The heads are loaded after the clock, so a version that is still the newest was the newest at that time.
  snapshot later;
  later.take(attempt.session != nullptr ? attempt.session->present(attempt) : attempt.group.clock.now(),
             attempt.group.id);

  attempt.windows.close_all();
  bool has_passed_some = false;
  for (read_log* log : {&attempt.reads, &attempt.awaited}) {
    attempt.revalidations += log->size();
    for (observation& each : *log) {
      if (each.is_current()) continue;
      has_passed_some = true;
      if (has_same_parts(attempt, each, later)) continue;
      if (attempt.session != nullptr && attempt.session->excuses(attempt, each, later)) continue;
      attempt.lose_over(each.target);
      return false;
    }
  }
  item_log* items = attempt.extensions.items();
  attempt.revalidations += items != nullptr ? items->items().size() : 0;
  if (const void* owner = items != nullptr ? items->check() : nullptr) attempt.lose_over(owner);
  if (attempt.has_lost() || !move_snapshot(attempt, later)) return false;
  if (has_passed_some) follow_snapshot(attempt);
  return true;
}

namespace {

// Without a bound, a long attempt beside a busy writer would take quadratic time. One that has reached it stays where
// it is until it has grown, or commits.
bool catch_up(context& attempt, ration allowed) noexcept {
  constexpr std::size_t per_entry = 64;
  const item_log* items = attempt.extensions.items();
  const std::size_t entries = attempt.reads.size() + attempt.predicates.all().size() + attempt.draft.size() +
                              (items != nullptr ? items->items().size() : 0);
  return attempt.revalidations <= static_cast<std::size_t>(allowed) + (per_entry * entries) && extend(attempt);
}

}  // namespace

[[gnu::noinline]] bool move_on(context& attempt, ration allowed, int moves_left) {
  // An outdated snapshot can give no answer, so only the ration ends its moves.
  constexpr std::size_t cost_of_a_further_move = 256;
  const bool must_move = moves_left <= 0 && attempt.view.is_outdated();
  if (must_move) attempt.revalidations += cost_of_a_further_move;
  if ((moves_left > 0 || must_move) && catch_up(attempt, allowed)) return true;
  if (attempt.session != nullptr) attempt.session->stay_behind(attempt);
  return false;
}

bool is_taken_in(const context& attempt, const handle& target, const version* later) noexcept {
  return attempt.session != nullptr && attempt.session->takes_in(attempt, target, later);
}

bool include(context& attempt, stamp commit) {
  const bool moves = commit > attempt.view.time();
  while (commit > attempt.view.time()) {
    if (!catch_up(attempt, ration::for_read)) give_up(attempt, attempt.blame.subject);
  }
  return moves;
}

}  // namespace estm::detail
