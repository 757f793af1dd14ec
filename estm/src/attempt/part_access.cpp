#include <estm/detail/attempt/part_access.hpp>

#include <estm/detail/attempt/keepsake.hpp>

#include <new>
#include <utility>
#include <vector>

namespace estm::detail {

namespace {

// The replaced versions of an object in which parts were first read. No part is in two.
struct earlier_reads {
  std::vector<observation> versions;
  part_mask all = 0;
};

bool keep_address(context& attempt, const observation& read) noexcept try {
  if (read.parts == 0) return true;
  auto& earlier = keepsake<earlier_reads>(attempt, read.target, nullptr, [] { return earlier_reads(); });
  if (const part_mask fresh = read.parts & ~earlier.all) earlier.versions.push_back({read.target, read.seen, fresh});
  earlier.all |= read.parts;
  attempt.writes.divert(*read.target);
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

// Given the version at the snapshot. An earlier one is right only in the parts that were read in it.
touched_parts read_committed_parts(context& attempt, const observation& read) noexcept {
  part_mask* const mask = &log_parts(attempt, read);
  const earlier_reads* earlier = find_keepsake<earlier_reads>(attempt, read.target, nullptr);
  if (earlier == nullptr) return {as_base(read.seen), mask};
  for (const observation& each : earlier->versions) {
    if (read.parts != 0 && (read.parts & ~each.parts) == 0) return {as_base(each.seen), mask, each.parts};
  }
  return {as_base(read.seen), mask, ~earlier->all | read.parts};
}

}  // namespace

[[gnu::noinline]] part_mask& log_parts_slowly(context& attempt, observation entry) noexcept {
  log_slowly(attempt, attempt.reads, entry);
  observation* const logged = attempt.reads.try_join(entry);
  return logged != nullptr ? logged->parts : attempt.windows.ignored;
}

[[gnu::noinline]] touched_parts read_parts_slowly(context& attempt, const handle& target, part_mask parts, sight find) {
  const write* own = attempt.writes.find(target);
  if (own != nullptr && own->is_removed()) fail_destroyed();
  if (own != nullptr && own->created) return {own->copy, &attempt.windows.ignored};
  if (own != nullptr && own->action == intent::write)
    return {own->copy, &log_parts(attempt, {&target, own->base, parts})};
  const version* seen = attempt.view.try_newest(target);
  if (seen == nullptr) seen = find(attempt, target);
  return read_committed_parts(attempt, {&target, seen, parts});
}

[[gnu::noinline]] const version* read_alone_slowly(context& attempt, const handle& target, part_mask parts) {
  const write* own = attempt.writes.find(target);
  if (own == nullptr || own->created || own->action != intent::write) {
    return read_parts_slowly(attempt, target, parts, &see_latest).shown;
  }
  if ((opened_parts::now(*own->copy) & parts) != 0) return own->copy;
  return read_committed_parts(attempt, {&target, own->base, parts}).shown;
}

[[gnu::noinline]] touched_parts reopen_parts(context& attempt, write& entry, part_mask parts, sight find) {
  const auto& type = static_cast<const parts_type&>(*entry.type);
  const bool was_undone = entry.action == intent::none && !entry.created;
  if (was_undone) {
    handle& target = *entry.target;
    entry.base = read_parts(attempt, target, 0, find).shown;
    if (entry.copy == nullptr) opened_parts::start(*(entry.copy = type.clone(&target, entry.base, attempt.memory)), 0);
    const part_array copy(target, entry.copy);
    copy.copy_from({target, entry.base}, parts_from(0, type.part_count));
    copy.present() = part_array(target, entry.base).present();
    attempt.windows.close_all();
  }
  const bool is_all_saved = attempt.writes.open_parts(entry, parts);
  if (was_undone) entry.action = intent::write;
  return {entry.copy, is_all_saved ? &opened_parts::now(*entry.copy) : nullptr};
}

bool has_same_parts(context& attempt, observation& read, snapshot& later) noexcept {
  const handle& target = *read.target;
  const head newest = target.load_unlocked();
  if (!target.has_parts() || newest.dead()) return false;
  const write* own = attempt.writes.find(target);
  const part_mask opened = own != nullptr && own->copy != nullptr ? opened_parts::ever(*own->copy) : 0;
  const version* current = later.version_of(target, newest);
  if (!part_array(target, current).agrees_with({target, read.seen}, read.parts | opened)) return false;
  if (!keep_address(attempt, read)) return false;
  read.seen = current;
  return true;
}

void follow_snapshot(context& attempt) noexcept {
  attempt.revalidations += attempt.writes.size();
  for (write& entry : attempt.writes) {
    // An entry with no base has been settled, and not opened since.
    if (!entry.type->has_parts || entry.base == nullptr) continue;
    const handle& target = *entry.target;
    version* const current = as_base(attempt.view.version_of(target, target.load_unlocked()));
    if (std::exchange(entry.base, current) == current || entry.copy == nullptr) continue;
    const part_mask all = parts_from(0, static_cast<const parts_type*>(entry.type)->part_count);
    const part_array copy(target, entry.copy);
    copy.copy_from({target, current}, all & ~opened_parts::now(*entry.copy));
    copy.present() = part_array(target, current).present();
  }
}

}  // namespace estm::detail
