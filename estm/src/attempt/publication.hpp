#pragma once

#include <estm/detail/attempt/context.hpp>

#include "../extensions/item_log.hpp"

#include <concepts>
#include <cstddef>
#include <new>
#include <utility>

namespace estm::detail {

struct commit_stamps {
  stamp written;      // Of the new versions.
  stamp unreachable;  // No attempt that begins from this time on can see the old ones.
};

// The first entry that a commit would publish for which `test` holds, or null.
template <std::predicate<const write&> Test>
const write* find_published(context& attempt, Test test) {
  for (const write_log* log : {&attempt.writes, &attempt.draft.copies()}) {
    for (const write& each : *log) {
      if (each.publishes() && test(each)) return &each;
    }
  }
  return nullptr;
}

[[gnu::noinline]] inline void for_each_written_address(context& attempt, void (*act)(const void*) noexcept) noexcept {
  find_published(attempt, [&](const write& each) { return act(each.target), false; });
  if (const item_log* items = attempt.extensions.items()) {
    for (const auto& each : items->items()) {
      if (each->is_written()) act(each->address);
    }
  }
}

// What becomes of an attempt's private versions once it is certain to commit. All that is left over, old or new, joins
// the garbage: even a private value may own a container that was given shared elements.
template <bool Plain>
class publication {
 public:
  explicit publication(context& attempt) noexcept : attempt_(attempt) {}
  publication(const publication&) = delete;
  publication& operator=(const publication&) = delete;
  ~publication() {
    while (tombstones_ != nullptr) attempt_.memory.free_for<version>(take_tombstone());
  }

  // Allocates all that publish() needs.
  void prepare() { attempt_.garbage.reserve(Plain ? attempt_.writes.size() : prepare_irregular(), attempt_.memory); }

  // The objects that others can see are locked.
  void publish(commit_stamps stamps) noexcept {
    if constexpr (Plain) {
      for (const write& entry : attempt_.writes) replace(entry, stamps);
    } else {
      publish_irregular(stamps);
    }
    attempt_.garbage.publish();
  }

  void finish() noexcept {
    attempt_.writes.clear();
    if (!Plain && !attempt_.draft.empty()) attempt_.draft.clear();
  }

 private:
  template <std::invocable<const write&> Action>
  void for_each_entry(Action act) {
    for (const write& entry : attempt_.writes) act(entry);
    for (const write& entry : attempt_.draft.copies()) act(entry);
  }

  // Room that is reserved stays with the context until it is used, so this must not guess high.
  static std::size_t garbage_of(const write& entry) noexcept {
    if (entry.created) return entry.action != intent::write ? 1 : 0;
    return (entry.copy != nullptr ? 1U : 0U) + (entry.action == intent::destroy ? 1U : 0U);
  }

  // Returns how much garbage there may be.
  std::size_t prepare_irregular() {
    std::size_t garbage = attempt_.writes.spare_count();
    version** room = &tombstones_;
    for_each_entry([&](const write& entry) {
      garbage += garbage_of(entry);
      if (entry.action != intent::destroy || entry.created) return;
      if (*room == nullptr) *room = ::new (attempt_.memory.allocate_for<version>()) version{};
      room = &(*room)->previous;
    });
    return garbage;
  }

  void publish_irregular(commit_stamps stamps) noexcept {
    attempt_.writes.take_spares(
        [&](const write& entry, version* spare) { retire(entry, entry.type->drop_version, spare, stamps); });
    // New objects first: they become reachable with the first unlock.
    for_each_entry([&](const write& entry) {
      if (!entry.created) return;
      if (entry.action != intent::write) return retire(entry, entry.type->drop_object, entry.copy, stamps);
      *entry.copy = {stamps.written, nullptr};
      entry.target->unlock(head(entry.copy));
    });
    for_each_entry([&](const write& entry) {
      if (entry.created) return;
      if (entry.action == intent::merge) entry.type->merge(entry.copy, entry.base);
      if (entry.action < intent::destroy) return replace(entry, stamps);
      if (entry.copy != nullptr) retire(entry, entry.type->drop_version, entry.copy, stamps);
      if (entry.action == intent::destroy) bury(entry, stamps);
    });
  }

  void replace(const write& entry, commit_stamps stamps) noexcept {
    *entry.copy = {stamps.written, entry.base};
    entry.target->unlock(head(entry.copy));
    retire(entry, entry.type->drop_version, entry.base, stamps);
  }

  void bury(const write& entry, commit_stamps stamps) noexcept {
    version* tombstone = take_tombstone();
    *tombstone = {stamps.written, entry.base};
    entry.target->unlock(head(tombstone).as_dead());
    retire(entry, entry.type->drop_destroyed, tombstone, stamps);
  }

  void retire(const write& entry, drop_function drop, version* dead, commit_stamps stamps) noexcept {
    attempt_.garbage.push({stamps.unreachable, drop, entry.target, dead}, entry.type->weight);
  }

  version* take_tombstone() noexcept { return std::exchange(tombstones_, tombstones_->previous); }

  context& attempt_;
  version* tombstones_ = nullptr;  // Unused ones, chained by `previous`.
};

}  // namespace estm::detail
