#pragma once

// The one rule for reading.
//
// A version within the snapshot is the answer. On meeting a later one, the attempt moves its snapshot to the present if
// all that it depends on still holds there, and looks again. Otherwise the answer is the older version, which the
// snapshot walks back to once and remembers.
//
// see() gives the version at the snapshot, and search() moves the snapshot around any number of those. Reads differ
// only in what they then log: the object, as here; a predicate, as in predicates.hpp; or nothing.

#include <estm/detail/attempt/context.hpp>

#include <concepts>
#include <cstdint>
#include <type_traits>

namespace estm::detail {

const version* see_slowly(context& attempt, const handle& target);
const version* see_latest(context& attempt, const handle& target);  // Moves the snapshot as a read does.
const version* read_slowly(context& attempt, const handle& target);
const version* read_committed_slowly(context& attempt, const handle& target);
void log_slowly(context& attempt, read_log& log, observation entry) noexcept;

// Moves the snapshot to the present if all that the attempt depends on holds there. If not, the attempt has lost.
bool extend(context& attempt) noexcept;

// How much checking an attempt may spend on moving its snapshot, beyond a multiple of its size. A search that stays
// behind will mostly commit all the same, and a read will not.
enum class ration : std::uint32_t { for_search = 1U << 20U, for_read = 1U << 24U };

// For a search that is behind: as extend(), if the attempt can afford the check.
bool move_on(context& attempt, ration allowed, int moves_left);

bool is_taken_in(const context& attempt, const handle& target, const version* later) noexcept;

// Whether the version is of a commit that the snapshot does not have.
[[nodiscard]] inline bool is_later(const context& attempt, const handle& target, const version* seen) noexcept {
  return seen->written > attempt.view.time() && !is_taken_in(attempt, target, seen);
}

// The newest version, if seeing it is quick and cannot move the snapshot; otherwise null.
[[nodiscard]] inline const version* try_see(const context& attempt, const handle& target) noexcept {
  return attempt.view.try_newest(target);
}

// As try_see(), and null too if the attempt may have a version of its own.
[[nodiscard]] inline const version* try_see_unwritten(const context& attempt, const handle& target) noexcept {
  return attempt.writes.may_hold(target) ? nullptr : attempt.view.try_newest(target);
}

// The committed version at the snapshot, which stays where it is. The attempt does not depend on it.
[[nodiscard]] inline const version* see(context& attempt, const handle& target) {
  const version* seen = attempt.view.try_newest(target);
  return seen != nullptr ? seen : see_slowly(attempt, target);
}

// Returns what `look` finds, at as late a snapshot as the attempt can have. It may be called again, so it logs nothing.
template <std::invocable Look>
std::invoke_result_t<Look&> search(context& attempt, Look look, ration allowed = ration::for_search) {
  // Busy writers must not keep a search from ending, and any snapshot gives a right answer.
  for (int moves_left = 4;; --moves_left) {
    attempt.view.start_search();
    auto found = look();
    if (!attempt.view.is_behind() || !move_on(attempt, allowed, moves_left)) [[likely]]
      return found;
  }
}

// Within a search: whether what it finds is good to depend on, though it may yet move the snapshot. An outdated one
// shows the past.
[[nodiscard]] inline bool is_behind(const context& attempt) noexcept {
  return attempt.view.is_behind() && !attempt.view.is_outdated();
}

inline const version* log_in(context& attempt, read_log& log, const handle& target, const version* seen,
                             part_mask parts = every_part) noexcept {
  if (logs_reads(attempt.kind) && !log.try_add({&target, seen, parts})) [[unlikely]]
    log_slowly(attempt, log, {&target, seen, parts});
  return seen;
}

// The committed version, on which the attempt now depends.
[[nodiscard]] inline const version* read_committed(context& attempt, const handle& target) {
  const version* seen = attempt.view.try_newest(target);
  return seen != nullptr ? log_in(attempt, attempt.reads, target, seen) : read_committed_slowly(attempt, target);
}

// The attempt's own version, or else as read_committed().
[[nodiscard]] inline const version* read(context& attempt, const handle& target) {
  const version* seen = try_see_unwritten(attempt, target);
  return seen != nullptr ? log_in(attempt, attempt.reads, target, seen) : read_slowly(attempt, target);
}

[[nodiscard]] inline bool is_created(const context& attempt, const handle& target) noexcept {
  const write* own = attempt.writes.find(target);
  return own != nullptr && own->created;
}

// Reads an object that a search has just found, without moving the snapshot away from that search.
inline void depend_on(context& attempt, const handle& target) {
  if (!is_created(attempt, target)) log_in(attempt, attempt.reads, target, see(attempt, target));
}

// As depend_on(), for one who has the version from try_see_unwritten().
inline void depend_on_seen(context& attempt, const handle& target, const version* seen,
                           part_mask parts = every_part) noexcept {
  log_in(attempt, attempt.reads, target, seen, parts);
}

// As depend_on(), for a caller that is about to retry, and will do so again until it sees a change to this object that
// would satisfy any other such caller too. Those sleep in a line, and a commit wakes only the first.
// Whoever makes that change also writes `line`, or names it in a deferred operation.
inline void await(context& attempt, const handle& target, const handle& line) {
  attempt.worsen(standing::eventful);
  log_in(attempt, attempt.awaited, target, see(attempt, target));
  log_in(attempt, attempt.lines, line, nullptr);
}

inline void await(context& attempt, const handle& target) { await(attempt, target, target); }

// Makes the snapshot include a commit to a user's datatype, or throws abort_exception. Returns whether it moved.
bool include(context& attempt, stamp commit);

}  // namespace estm::detail
