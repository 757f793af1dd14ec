#pragma once

// Reading and writing objects with parts.
//
// They follow the rule of read.hpp, but the log says which parts were touched. If another commit replaces the object,
// the snapshot can still move, as long as those parts have the same bytes and presence. Opening a part for writing
// copies the whole object, once. The parts of the copy that have not been opened follow the snapshot.
//
// A part that has been read keeps its address when the snapshot moves, so what a program sees does not depend on
// others.
//
// An attempt whose snapshot never moves so conflicts by whole objects.

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/object/parts.hpp>

#include <cstddef>

namespace estm::detail {

// How to find the committed version where that is not quick: see_latest, or after a search see_slowly.
using sight = const version* (*)(context&, const handle&);

// What reading or opening parts gives.
struct touched_parts {
  version* shown;
  part_mask* mask;  // Setting a bit touches one more, until windows are closed. Null if each must be asked for.
  part_mask shows = every_part;  // The parts that are to be had from this version.
};

touched_parts read_parts_slowly(context& attempt, const handle& target, part_mask parts, sight find);
const version* read_alone_slowly(context& attempt, const handle& target, part_mask parts);
part_mask& log_parts_slowly(context& attempt, observation entry) noexcept;
touched_parts reopen_parts(context& attempt, write& entry, part_mask parts, sight find);

// Whether a read of an object that has been replaced is good at `later` all the same. If so it mends the entry.
bool has_same_parts(context& attempt, observation& read, snapshot& later) noexcept;

// Once the snapshot has moved past such an object: brings the attempt's copies up to it.
void follow_snapshot(context& attempt) noexcept;

inline part_mask& log_parts(context& attempt, const observation& entry) noexcept {
  if (!logs_reads(attempt.kind)) return attempt.windows.ignored;
  observation* const logged = attempt.reads.try_join(entry);
  return logged != nullptr ? logged->parts : log_parts_slowly(attempt, entry);
}

// As read_parts(), for one who has the version from try_see_unwritten().
inline touched_parts read_seen_parts(context& attempt, const handle& target, part_mask parts,
                                     const version* seen) noexcept {
  return {as_base(seen), &log_parts(attempt, {&target, seen, parts})};
}

[[nodiscard]] inline touched_parts read_parts(context& attempt, const handle& target, part_mask parts,
                                              sight find = &see_latest) {
  const version* seen = try_see_unwritten(attempt, target);
  if (seen == nullptr) [[unlikely]]
    return read_parts_slowly(attempt, target, parts, find);
  return read_seen_parts(attempt, target, parts, seen);
}

// As read_parts(), for one who needs no window. The parts then also keep their address when others are opened.
[[nodiscard]] inline const version* read_alone(context& attempt, const handle& target, part_mask parts) {
  const version* seen = try_see_unwritten(attempt, target);
  if (seen == nullptr) [[unlikely]]
    return read_alone_slowly(attempt, target, parts);
  log_parts(attempt, {&target, seen, parts});
  return seen;
}

// As open_parts(), given the version at the snapshot of an object that the attempt has not written.
inline touched_parts open_seen_parts(context& attempt, handle& target, const parts_type& type, part_mask parts,
                                     const version* base) {
  check_writable(attempt);
  log_in(attempt, attempt.reads, target, base, 0);
  version* const copy = type.clone(&target, base, attempt.memory);
  attempt.counts.count_copy(type.is_in_slot(&target, copy));
  opened_parts::start(*copy, parts);
  attempt.writes.add({&target, &type, as_base(base), copy, intent::write, false});
  attempt.windows.close_all();  // One may show the committed version.
  return {copy, &opened_parts::now(*copy)};
}

// Opening a part reads it too. Its presence is for a deferred operation to change.
inline touched_parts open_parts(context& attempt, handle& target, const parts_type& type, part_mask parts,
                                sight find = &see_latest) {
  if (write* entry = prepare_write(attempt, target)) return reopen_parts(attempt, *entry, parts, find);
  const version* base = attempt.view.try_newest(target);
  if (base == nullptr) [[unlikely]]
    base = find(attempt, target);
  return open_seen_parts(attempt, target, type, parts, base);
}

[[nodiscard]] inline bool has_opened(const context& attempt, const handle& target, part_mask parts) noexcept {
  const write* own = attempt.writes.find(target);
  return own != nullptr && own->action == intent::write && (opened_parts::now(*own->copy) & parts) != 0;
}

// A new object, for the caller to fill through newest_parts(). With intent::none it is *scratch*: no commit publishes
// it, and it outlasts the undoing of the level that made it.
inline handle& create_parts(context& attempt, write_log& log, const parts_type& type, intent action = intent::write) {
  handle* const made = type.make(attempt.group.id, attempt.memory);
  version* const first = made->load().get();
  opened_parts::start(*first, parts_from(0, type.part_count));
  log.add({made, &type, nullptr, first, action, true});
  return *made;
}

inline handle& create_parts(context& attempt, const parts_type& type, intent action = intent::write) {
  check_writable(attempt);
  return create_parts(attempt, attempt.writes, type, action);
}

inline touched_parts open_scratch(context& attempt, const handle& scratch, part_mask parts) {
  check_writable(attempt);
  return reopen_parts(attempt, *attempt.writes.find(scratch), parts, nullptr);
}

[[nodiscard]] inline touched_parts read_scratch(context& attempt, const handle& scratch) noexcept {
  return {scratch.load().get(), &attempt.windows.ignored};
}

[[nodiscard]] inline window_table& windows_in(context& attempt) noexcept { return attempt.windows; }

// For one who opens a window or leaves a note. The attempt must then end in a way that closes them.
[[nodiscard]] inline window_table& use_windows(context& attempt) noexcept {
  attempt.worsen(standing::semantic);
  return attempt.windows;
}

}  // namespace estm::detail
