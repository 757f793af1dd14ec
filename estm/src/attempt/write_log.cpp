#include <estm/detail/attempt/write_log.hpp>

#include <algorithm>

namespace estm::detail {

namespace {

constexpr std::size_t largest_unindexed = 16;

void save_parts(const write& entry, version& clone, const version& from, part_mask parts) noexcept {
  parts &= opened_parts::unsaved(clone);
  part_array(*entry.target, &clone).copy_from({*entry.target, &from}, parts);
  opened_parts::saved(clone) |= parts;
}

void restore_parts(const write& entry, version& clone) noexcept {
  const part_array copy(*entry.target, entry.copy);
  const part_mask outer = opened_parts::of_outer_levels(clone);
  copy.copy_from({*entry.target, &clone}, opened_parts::saved(clone));
  if (!entry.created) copy.copy_from({*entry.target, entry.base}, opened_parts::now(*entry.copy) & ~outer);
  opened_parts::undo_to(*entry.copy, outer);
}

}  // namespace

std::size_t& write_log::index_slot(const handle& target) const noexcept {
  std::size_t at = hash_address(&target, std::countr_zero(index_.size()));
  for (; index_[at] != 0 && entries_[index_[at] - 1].target != &target; count_step()) {
    at = (at + 1) & (index_.size() - 1);
  }
  return index_[at];
}

write* write_log::search_index(const handle& target) const noexcept {
  const std::size_t found = index_slot(target);
  return found != 0 ? &entries_[found - 1] : nullptr;
}

void write_log::make_room() {
  const std::size_t count = size();
  if (entries_.is_full()) entries_.reserve(std::max(2 * count, largest_unindexed));
  quick_limit_ = begin() + largest_unindexed;
  if (count < largest_unindexed || (count != largest_unindexed && 2 * count < index_.size())) return;
  const std::size_t slots = 4 * std::bit_floor(count);
  index_.reserve(slots);
  for (index_.clear(); index_.size() != slots;) index_.push_into_room(0);
  for (const write& entry : *this) index_slot(*entry.target) = position(entry) + 1;
}

[[gnu::noinline]] write& write_log::add_slowly(const write& entry) {
  try {
    make_room();
  } catch (...) {
    drop_copy(entry);
    throw;
  }
  if (!has_room()) index_slot(*entry.target) = size() + 1;
  return add_into_room(entry);
}

void write_log::shed_memory() noexcept {
  index_.reset();
  saved_.reset();
  entries_.reset();
  if (begin() == nullptr) quick_limit_ = nullptr;
}

void write_log::drop_copy(const write& entry) noexcept {
  if (entry.created) {
    entry.type->drop_object(entry.target, entry.copy, *memory_);
  } else if (entry.copy != nullptr) {
    entry.type->drop_version(entry.target, entry.copy, *memory_);
  }
}

void write_log::keep_as_spare(const write& entry, version* former) noexcept {
  *former = {position(entry), spares_};
  spares_ = former;
  ++spare_count_;
  irregular_ = true;
}

void write_log::drop_former(const write& entry, version* former) noexcept {
  if (postpones_destructors_ && entry.type->has_destructor) {
    keep_as_spare(entry, former);
  } else {
    entry.type->drop_version(entry.target, former, *memory_);
  }
}

[[gnu::noinline]] void write_log::save(write& entry, version* value) {
  try {
    saved_.push({position(entry), entry.last_saved, value, entry.action, false});
  } catch (...) {
    if (value != nullptr) drop_former(entry, value);
    throw;
  }
  entry.last_saved = saved_.size();
}

[[gnu::noinline]] void write_log::replace(write& entry, version* value, intent action) {
  const bool saving = needs_saving(entry);
  if (saving) save(entry, value);
  entry.action = action;
  irregular_ = irregular_ || action != intent::write;

  // After either branch `value` holds the former value, if there was one.
  const bool in_place = entry.copy != nullptr && entry.type->exchange != nullptr;
  if (in_place) {
    entry.type->exchange(entry.copy, value);
  } else {
    std::swap(entry.copy, value);
  }

  if (saving) {
    saved_.back().value = value;
    saved_.back().referenced = !in_place;
  } else if (in_place) {
    drop_former(entry, value);
  } else if (value != nullptr) {
    keep_as_spare(entry, value);
  }
}

bool write_log::open_parts(write& entry, part_mask parts) {
  if (needs_saving(entry)) {
    version* const clone = static_cast<const parts_type*>(entry.type)->clone(nullptr, entry.copy, *memory_);
    opened_parts::start_saving(*clone, opened_parts::now(*entry.copy));
    save(entry, clone);
  }
  opened_parts::now(*entry.copy) |= parts;
  if (position(entry) >= level_.first_write) return true;
  version& clone = *saved_[entry.last_saved - 1].value;
  save_parts(entry, clone, *entry.copy, parts);
  return opened_parts::unsaved(clone) == 0;
}

void write_log::merge_now(write& entry, version* base) noexcept {
  entry.base = base;
  entry.type->merge(entry.copy, base);
  entry.action = intent::write;
  for (std::size_t at = entry.last_saved; at != 0; at = saved_[at - 1].earlier) {
    saved_state& state = saved_[at - 1];
    if (state.action != intent::merge) continue;
    entry.type->merge(state.value, base);
    state.action = intent::write;
  }
}

[[gnu::noinline]] void write_log::pass_saved_states_to(level outer) noexcept {
  std::size_t kept = level_.first_saved;
  for (std::size_t i = level_.first_saved; i != saved_.size(); ++i, count_step()) {
    const saved_state state = saved_[i];
    write& entry = entries_[state.position];
    if (state.position < outer.first_write && state.earlier <= outer.first_saved) {
      saved_[kept++] = state;
      entry.last_saved = kept;
      continue;
    }
    // The outer level added the entry, or has an earlier state of it.
    entry.last_saved = state.earlier;
    if (state.value == nullptr) continue;
    if (entry.type->has_parts && state.position < outer.first_write) {
      save_parts(entry, *saved_[state.earlier - 1].value, *state.value, opened_parts::saved(*state.value));
    }
    if (state.referenced) {
      keep_as_spare(entry, state.value);
    } else {
      drop_former(entry, state.value);
    }
  }
  saved_.truncate(kept);
}

void write_log::restore(write& entry, version* saved) noexcept {
  if (entry.type->exchange == nullptr) return keep_as_spare(entry, std::exchange(entry.copy, saved));
  entry.type->has_parts ? restore_parts(entry, *saved) : entry.type->exchange(entry.copy, saved);
  drop_former(entry, saved);
}

void write_log::undo(level outer) noexcept {
  for (; saved_.size() != level_.first_saved; count_step()) {
    const saved_state state = saved_.pop();
    write& entry = entries_[state.position];
    entry.action = state.action;
    entry.last_saved = state.earlier;
    if (state.value != nullptr) restore(entry, state.value);
  }
  for (std::size_t i = level_.first_write; i != size(); ++i, count_step()) {
    write& entry = entries_[i];
    entry.action = intent::none;
    if (entry.type->has_parts && !entry.created && entry.copy != nullptr) opened_parts::undo_to(*entry.copy, 0);
    irregular_ = true;
  }
  level_ = outer;
}

void write_log::restore_undone_parts() noexcept {
  for (const write& entry : *this) {
    if (!entry.type->has_parts || entry.base == nullptr || entry.copy == nullptr) continue;
    const part_mask undone = opened_parts::ever(*entry.copy) & ~opened_parts::now(*entry.copy);
    part_array(*entry.target, entry.copy).copy_from({*entry.target, entry.base}, undone);
  }
}

void write_log::settle_this_level() noexcept {
  for (write& entry : of_this_level()) {
    if (entry.action >= intent::destroy) continue;
    if (std::exchange(entry.created, false)) {
      *entry.copy = {0, nullptr};
      entry.target->unlock(head(std::exchange(entry.copy, nullptr)));
    } else {
      version* const first = entry.target->load().get();
      if (entry.action == intent::merge) entry.type->merge(entry.copy, first);
      entry.type->exchange(entry.copy, first);
      opened_parts::start(*entry.copy, 0);
    }
    entry.action = intent::none;
    irregular_ = true;
  }
}

void write_log::undo_and_drop(level outer) noexcept {
  const std::size_t kept = level_.first_write;
  undo(outer);
  while (size() != kept) {
    // The latest entry lies on no other's way through the index.
    if (is_indexed()) index_slot(*entries_.back().target) = 0;
    drop_copy(entries_.pop());
  }
  if (kept == 0) clear();
}

void write_log::discard() noexcept {
  level_ = {};
  if (empty()) return;
  undo(level_);
  take_spares([&](const write& entry, version* spare) { entry.type->drop_version(entry.target, spare, *memory_); });
  for (const write& entry : *this) drop_copy(entry);
  clear();
}

}  // namespace estm::detail
