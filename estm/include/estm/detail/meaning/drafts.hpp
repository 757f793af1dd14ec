#pragma once

// Deferred operations, and access to the objects that they manage. Such an object is written through the draft alone.
// Nothing here makes the attempt depend on it: the container adds the reads or predicates that its answers need. What
// the draft shows is good until the snapshot moves, which any read may do.

#include <estm/detail/attempt/part_access.hpp>

#include <concepts>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>

namespace estm::detail::drafts {

// Whether the attempt sees committed state alone.
[[nodiscard]] inline bool is_blank(const context& attempt) noexcept { return attempt.draft.empty(); }

// The version in the draft or else at the snapshot, which stays where it is. Null if the draft has destroyed the
// object.
[[nodiscard]] inline const version* see_version(context& attempt, const handle& target) {
  const write* entry = attempt.draft.copies().find(target);
  if (entry == nullptr) return detail::see(attempt, target);
  return entry->action == intent::destroy ? nullptr : entry->copy;
}

template <storable T>
const T& see(context& attempt, const shared<T>& object) {
  return storage<T>::value(see_version(attempt, handles::of(object)));
}

// Then try_see() gives what see_version() would.
[[nodiscard]] inline bool has_no_copies(const context& attempt) noexcept { return attempt.draft.copies().empty(); }

// Null unless the draft has a copy.
[[nodiscard]] inline const version* own_version(const context& attempt, const handle& target) noexcept {
  const write* entry = attempt.draft.copies().find(target);
  return entry != nullptr ? entry->copy : nullptr;
}

// The number that the next operation will have, and whether one belongs to the innermost level.
[[nodiscard]] inline std::size_t next_number(const context& attempt) noexcept { return attempt.draft.size(); }
[[nodiscard]] inline bool is_of_this_level(const context& attempt, std::size_t number) noexcept {
  return attempt.draft.is_of_this_level(number);
}

// Room for an operation's data.
template <class T>
[[nodiscard]] std::span<T> make_array(context& attempt, std::size_t count) {
  return attempt.use_records().make_array<T>(count);
}

// Logs an operation that is put off. The caller then does what its undo() would undo, which must not fail.
template <std::derived_from<deferred> Operation>
Operation& put_off(context& attempt, const Operation& operation) {
  check_writable(attempt);
  auto& logged = attempt.use_records().make<Operation>(operation);
  attempt.draft.put_off(logged);
  return logged;
}

// As perform(), for an operation that moves no entry, and so leaves hints exact.
template <std::derived_from<deferred> Operation, std::invocable Step>
void perform_in_place(context& attempt, const Operation& operation, Step step) {
  check_writable(attempt);
  attempt.draft.add(attempt.use_records().make<Operation>(operation));
  try {
    step();
  } catch (...) {
    attempt.draft.drop_last();
    throw;
  }
}

// Logs the operation, and applies it by a `step` that has the same effect as its apply(). Unless that does all or
// nothing, the caller holds a savepoint.
template <std::derived_from<deferred> Operation, std::invocable Step>
void perform(context& attempt, const Operation& operation, Step step) {
  attempt.draft.note_reshaping();
  drafts::perform_in_place(attempt, operation, step);
}

template <std::derived_from<deferred> Operation>
void perform(context& attempt, Operation operation) {
  drafts::perform(attempt, operation, [&] { operation.apply(attempt); });
}

// The log's copy of the operation that has just been performed.
template <std::derived_from<deferred> Operation>
[[nodiscard]] Operation& last(context& attempt) noexcept {
  return static_cast<Operation&>(*attempt.draft.operations().back());
}

// For an operation that leaves a copy in need of its seal().
inline void ask_for_sealing(context& attempt) noexcept { attempt.draft.ask_for_sealing(); }

// For seal(): the bytes of an object that the attempt has opened or made, and that the commit will now destroy.
[[nodiscard]] const void* take_box(context& attempt, const handle& box, std::size_t alignment) noexcept;

// The rest is for apply().

template <storable T>
T& open(context& attempt, shared<T>& object) {
  handle& target = handles::of(object);
  write_log& copies = attempt.draft.copies();
  if (write* entry = copies.find(target)) return detail::reopen<T>(attempt, copies, *entry);
  version* base = as_base(detail::see(attempt, target));
  version* copy = detail::make_copy<T>(attempt, target, [&] { return T(storage<T>::value(std::as_const(base))); });
  copies.add({&target, &storage<T>::type(), base, copy, intent::write, false});
  return storage<T>::value(copy);
}

template <storable T, maker_of<T> Make>
shared<T>* create(context& attempt, Make make) {
  return create_in<T>(attempt, attempt.draft.copies(), make);
}

template <storable T>
void destroy(context& attempt, shared<T>& object) {
  drafts::open(attempt, object);
  write_log& copies = attempt.draft.copies();
  copies.destroy(*copies.find(handles::of(object)));
}

// These are for finish(), and for objects with parts. The attempt may have opened some parts itself, and the draft's
// copy then takes the place of its own.

// The parts as the attempt has left them, before any deferred operation.
[[nodiscard]] part_array parts_before(context& attempt, const handle& target);

part_array open_parts(context& attempt, handle& target, const parts_type& type);
void destroy_parts(context& attempt, handle& target, const parts_type& type);

inline handle& create_parts(context& attempt, const parts_type& type) {
  return detail::create_parts(attempt, attempt.draft.copies(), type);
}

// Calls finish() for the commit.
void finish(context& attempt);

}  // namespace estm::detail::drafts
