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
  for (const deferred* each : attempt.draft.operations()) {
    if (const handle* line = each->line()) act(line);
  }
  if (const item_log* items = attempt.extensions.items()) {
    for (const auto& each : items->items()) {
      if (each->is_written()) act(each->address);
    }
  }
}

// A `Plain` attempt has only plain writes, and at least one.
template <bool Plain, std::invocable<write_log&> Action>
void for_each_log(context& attempt, Action act) {
  if (Plain || !attempt.writes.empty()) act(attempt.writes);
  if (!Plain && !attempt.draft.copies().empty()) act(attempt.draft.copies());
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
    while (!Plain && tombstones_ != nullptr) attempt_.memory.free_for<version>(take_tombstone());
  }

  // Allocates all that publish() needs.
  void prepare() {
    std::size_t garbage = 0;
    for_each_log<Plain>(attempt_, [&](const write_log& log) {
      garbage += Plain || !log.is_irregular() ? log.size() : prepare_irregular(log);
    });
    attempt_.garbage.reserve(garbage, attempt_.memory);
  }

  // The objects that others can see are locked.
  void publish(commit_stamps stamps) noexcept {
    // New objects first: they become reachable with the first unlock.
    if (!Plain && has_created_) for_each_log<Plain>(attempt_, [&](write_log& log) { publish_created(log, stamps); });
    for_each_log<Plain>(attempt_, [&](write_log& log) {
      if (!Plain && log.spare_count() != 0) retire_spares(log, stamps);
      for (const write& entry : log) Plain ? replace(entry, stamps) : publish_existing(entry, stamps);
    });
    attempt_.garbage.publish();
  }

  void finish() noexcept {
    attempt_.writes.clear();
    if (!Plain && !attempt_.draft.empty()) attempt_.draft.clear();
  }

 private:
  // Returns how much garbage there may be. Room that is reserved stays with the context until it is used, so this must
  // not guess high.
  std::size_t prepare_irregular(const write_log& log) {
    std::size_t garbage = log.spare_count();
    for (const write& entry : log) {
      if (entry.created) {
        has_created_ = true;
        garbage += entry.action != intent::write ? 1 : 0;
        continue;
      }
      garbage += entry.copy != nullptr ? 1 : 0;
      if (entry.action != intent::destroy) continue;
      ++garbage;
      tombstones_ = ::new (attempt_.memory.allocate_for<version>()) version{0, tombstones_};
    }
    return garbage;
  }

  [[gnu::noinline]] void retire_spares(write_log& log, commit_stamps stamps) noexcept {
    log.take_spares(
        [&](const write& entry, version* spare) { retire(entry, entry.type->drop_version, spare, stamps); });
  }

  void publish_created(const write_log& log, commit_stamps stamps) noexcept {
    for (const write& entry : log) {
      if (!entry.created) continue;
      if (entry.action != intent::write) {
        retire(entry, entry.type->drop_object, entry.copy, stamps);
        continue;
      }
      *entry.copy = {stamps.written, nullptr};
      entry.target->unlock(head(entry.copy));
    }
  }

  void publish_existing(const write& entry, commit_stamps stamps) noexcept {
    if (entry.created) return;
    if (entry.action != intent::write) {
      if (entry.action != intent::merge) {
        if (entry.copy != nullptr) retire(entry, entry.type->drop_version, entry.copy, stamps);
        if (entry.action == intent::destroy) bury(entry, stamps);
        return;
      }
      entry.type->merge(entry.copy, entry.base);
    }
    replace(entry, stamps);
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
  bool has_created_ = false;
  version* tombstones_ = nullptr;  // Unused ones, chained by `previous`.
};

}  // namespace estm::detail
