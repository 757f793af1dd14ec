#include <estm/detail/attempt/write_log.hpp>

#include <algorithm>
#include <bit>

namespace estm::detail {

namespace {

constexpr std::size_t largest_unindexed = 16;
constexpr std::size_t kept_capacity = 4096;

void drop_copy(const write& entry, pool& memory) noexcept {
  if (entry.created) {
    entry.type->drop_object(entry.target, entry.copy, memory);
  } else if (entry.copy != nullptr) {
    entry.type->drop_version(entry.target, entry.copy, memory);
  }
}

}  // namespace

std::size_t& write_log::index_slot(const handle& target) noexcept {
  std::size_t at = hash_address(&target, std::countr_zero(index_.size()));
  while (index_[at] != 0 && first_[index_[at] - 1].target != &target) at = (at + 1) & (index_.size() - 1);
  return index_[at];
}

write* write_log::search_index(const handle& target) noexcept {
  const std::size_t found = index_slot(target);
  return found != 0 ? &first_[found - 1] : nullptr;
}

void write_log::make_room() {
  const std::size_t count = size();
  if (count == room_.size()) {
    room_.resize(std::max(2 * count, largest_unindexed));
    first_ = room_.data();
    next_ = first_ + count;
    quick_limit_ = first_ + largest_unindexed;
  }
  if (count < largest_unindexed || (count != largest_unindexed && 2 * count < index_.size())) return;
  index_.assign(4 * std::bit_floor(count), 0);
  for (const write& entry : *this) index_slot(*entry.target) = position(entry) + 1;
}

write& write_log::add_slowly(const write& entry, pool& memory) {
  try {
    make_room();
  } catch (...) {
    drop_copy(entry, memory);
    throw;
  }
  irregular_ = irregular_ || entry.created;
  filter_ |= std::uint64_t{1} << filter_index(*entry.target);
  if (next_ >= quick_limit_) index_slot(*entry.target) = size() + 1;
  return *next_++ = entry;
}

void write_log::shed_memory() noexcept {
  if (room_.size() <= kept_capacity) return;
  index_ = std::vector<std::size_t>();
  room_ = std::vector<write>();
  undos_ = std::vector<saved_state>();
  first_ = quick_limit_ = nullptr;
}

void write_log::keep_as_spare(write& entry, version* former) noexcept {
  former->previous = std::exchange(entry.spares, former);
  irregular_ = true;
  ++spare_count_;
}

void write_log::drop_former(write& entry, version* former, pool& memory) noexcept {
  if (postpones_destructors && entry.type->has_destructor) {
    keep_as_spare(entry, former);
  } else {
    entry.type->drop_version(entry.target, former, memory);
  }
}

void write_log::save(write& entry, version* value, pool& memory) {
  try {
    undos_.push_back({position(entry), entry.last_saved, value, entry.action, false});
  } catch (...) {
    if (value != nullptr) drop_former(entry, value, memory);
    throw;
  }
  entry.last_saved = undos_.size();
}

void write_log::replace(write& entry, version* value, intent action, pool& memory) {
  const bool saving = needs_saving(entry);
  if (saving) save(entry, value, memory);
  entry.action = action;

  // After either branch `value` holds the former value, if there was one.
  const bool in_place = entry.copy != nullptr && entry.type->exchange != nullptr;
  if (in_place) {
    entry.type->exchange(entry.copy, value);
  } else {
    std::swap(entry.copy, value);
  }

  if (saving) {
    undos_.back().value = value;
    undos_.back().referenced = !in_place;
  } else if (in_place) {
    drop_former(entry, value, memory);
  } else if (value != nullptr) {
    keep_as_spare(entry, value);
  }
}

void write_log::merge_now(write& entry, version* base) noexcept {
  entry.base = base;
  entry.type->merge(entry.copy, base);
  entry.action = intent::write;
  for (std::size_t at = entry.last_saved; at != 0; at = undos_[at - 1].earlier) {
    saved_state& state = undos_[at - 1];
    if (state.action != intent::merge) continue;
    entry.type->merge(state.value, base);
    state.action = intent::write;
  }
}

void write_log::pass_undos_to(level outer, pool& memory) noexcept {
  std::size_t kept = level_.first_undo;
  for (std::size_t i = level_.first_undo; i != undos_.size(); ++i) {
    const saved_state state = undos_[i];
    write& entry = first_[state.position];
    if (state.position < outer.first_write && state.earlier <= outer.first_undo) {
      undos_[kept++] = state;
      entry.last_saved = kept;
      continue;
    }
    // The outer level added the entry, or has an earlier state of it.
    entry.last_saved = state.earlier;
    if (state.value == nullptr) continue;
    if (state.referenced) {
      keep_as_spare(entry, state.value);
    } else {
      drop_former(entry, state.value, memory);
    }
  }
  undos_.resize(kept);
}

void write_log::undo(level outer, pool& memory) noexcept {
  for (; undos_.size() != level_.first_undo; undos_.pop_back()) {
    const saved_state state = undos_.back();
    write& entry = first_[state.position];
    entry.action = state.action;
    entry.last_saved = state.earlier;
    if (state.value == nullptr) continue;
    if (entry.type->exchange != nullptr) {
      entry.type->exchange(entry.copy, state.value);
      drop_former(entry, state.value, memory);
    } else {
      keep_as_spare(entry, std::exchange(entry.copy, state.value));
    }
  }
  for (std::size_t i = level_.first_write; i != size(); ++i) first_[i].action = intent::none;
  irregular_ = true;
  level_ = outer;
}

void write_log::discard(pool& memory) noexcept {
  for (write& entry : *this) {
    while (entry.spares != nullptr) {
      entry.type->drop_version(entry.target, std::exchange(entry.spares, entry.spares->previous), memory);
    }
    if (entry.tombstone != nullptr) memory.free_for<version>(entry.tombstone);
    drop_copy(entry, memory);
  }
  clear();
}

}  // namespace estm::detail
