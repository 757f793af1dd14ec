#pragma once

#include <estm/detail/attempt/opened_parts.hpp>
#include <estm/detail/memory/buffer.hpp>
#include <estm/detail/object/parts.hpp>

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

namespace estm::detail {

// What a commit is to do with an object.
enum class intent : std::uint8_t {
  write,    // Publish the copy in the place of its base.
  merge,    // Add the copy to whatever the newest version then is.
  destroy,  // Publish a tombstone.
  none,     // Nothing: a nested block that was undone opened it.
};

// All that an attempt has done to one object.
struct write {
  handle* target;
  const object_type* type;
  version* base;  // The committed version to replace.
  version* copy;  // The private version. It outlives a nested rollback, so that its address stays good.
  intent action;
  bool created;
  std::size_t last_saved = 0;  // One more than the position of its latest saved state, or zero.

  // Whether a commit changes what other transactions can see.
  [[nodiscard]] bool publishes() const noexcept { return !created && action != intent::none; }
  [[nodiscard]] bool is_undone_creation() const noexcept { return created && action == intent::none; }
  [[nodiscard]] bool is_removed() const noexcept { return action == intent::destroy || is_undone_creation(); }
};

// Private versions, one entry for each object, and the means to undo those of a nested level.
//
// A nested level works in place. The first time it changes an entry older than itself, it saves that entry's state;
// entries that it adds need no saving, since undoing them only cancels their intent.
class write_log {
 public:
  // Where a level's entries and saved states begin.
  struct level {
    std::size_t first_write;
    std::size_t first_saved;
  };

  explicit write_log(pool& memory) noexcept : memory_(&memory) {}

  [[nodiscard]] write* begin() const noexcept { return entries_.begin(); }
  [[nodiscard]] write* end() const noexcept { return entries_.end(); }
  [[nodiscard]] std::size_t size() const noexcept { return entries_.size(); }
  [[nodiscard]] bool empty() const noexcept { return filter_ == 0; }

  // False if every entry is a plain write of an object that exists, and there are no spares.
  [[nodiscard]] bool is_irregular() const noexcept { return irregular_; }

  // False for most objects that have no entry, which keeps the log off the read path.
  [[nodiscard]] bool may_hold(const handle& target) const noexcept {
    return ((filter_ >> filter_index(target)) & 1U) != 0;
  }

  // Makes may_hold() true of the object, for one that must be read the slow way.
  void divert(const handle& target) noexcept { filter_ |= std::uint64_t{1} << filter_index(target); }

  // The pointer is good until the next add().
  [[nodiscard]] write* find(const handle& target) const noexcept { return may_hold(target) ? search(target) : nullptr; }

  [[nodiscard]] bool has_room() const noexcept { return end() < quick_limit_; }

  write& add_into_room(const write& entry) noexcept {
    if (entry.created || entry.action != intent::write) irregular_ = true;
    divert(*entry.target);
    return entries_.push_into_room(entry);
  }

  // Takes over the entry's copy, and drops it if there is no memory. Only the slow way needs the entry in memory.
  write& add(const write& entry) { return has_room() ? add_into_room(entry) : add_slowly(write{entry}); }

  // Makes the entry one that destroys its object. If it throws, the intent is unchanged.
  void destroy(write& entry) {
    if (needs_saving(entry)) save(entry, nullptr);
    entry.action = intent::destroy;
    irregular_ = true;
  }

  [[nodiscard]] bool needs_saving(const write& entry) const noexcept {
    return &entry < begin() + level_.first_write && entry.last_saved <= level_.first_saved;
  }

  // Records the entry's state for this level. Takes over `value`, a clone of the copy, which is null if the level
  // cannot change the copy.
  void save(write& entry, version* value);

  // Gives the entry a new value, at the old address if the type allows. Takes over `value`.
  void replace(write& entry, version* value, intent action);

  // Opens more parts of the entry's copy, and saves those that an outer level has open. Returns whether none of those
  // is left to save.
  bool open_parts(write& entry, part_mask parts);

  // Turns a delta into the value that it gives on `base`, in the saved states too: the read outlasts any rollback.
  void merge_now(write& entry, version* base) noexcept;

  // Opens a nested level. The result goes to one of the three below, which close it.
  [[nodiscard]] level enter() noexcept { return std::exchange(level_, {size(), saved_.size()}); }

  void keep(level outer) noexcept {
    if (has_saved_in_this_level()) pass_saved_states_to(outer);
    level_ = outer;
  }

  void undo(level outer) noexcept;

  [[nodiscard]] std::span<write> of_this_level() const noexcept { return {begin() + level_.first_write, end()}; }
  [[nodiscard]] bool has_saved_in_this_level() const noexcept { return saved_.size() != level_.first_saved; }

  // Before a commit: wipes out what was written through references from undone levels, as if to a copy of their own.
  void restore_undone_parts() noexcept;

  // Moves the level's values into their objects' first versions, and leaves the entries with no intent. See founding.
  void settle_this_level() noexcept;

  // As undo(), where nothing can refer to the level's own entries any more.
  void undo_and_drop(level outer) noexcept;

  // Until the log is cleared, values that have a destructor become spares instead of being destroyed.
  void postpone_destructors(bool postpones) noexcept { postpones_destructors_ = postpones; }

  // *Spares* are former values that must outlive the attempt. This hands each over, with its entry.
  template <std::invocable<const write&, version*> Take>
  void take_spares(Take take) noexcept {
    for (; spare_count_ != 0; --spare_count_) {
      version* const spare = std::exchange(spares_, spares_->previous);
      take(entries_[spare->written], spare);
    }
  }

  [[nodiscard]] std::size_t spare_count() const noexcept { return spare_count_; }

  // Destroys every private version and every object created, and closes every level.
  void discard() noexcept;

  // Gives back what an unusually large transaction needed. The log is empty, or about to be cleared.
  [[gnu::noinline]] void shed_memory() noexcept;

  // Forgets the entries, whose versions have other owners now.
  void clear() noexcept {
    if (is_indexed()) [[unlikely]]
      shed_memory();
    entries_.clear();
    filter_ = 0;
    irregular_ = false;
  }

 private:
  struct saved_state {
    std::size_t position;
    std::size_t earlier;  // The entry's `last_saved` before this one.
    version* value;
    intent action;
    bool referenced;  // The value was the entry's copy, so references may point into it.
  };

  static unsigned filter_index(const handle& target) noexcept {
    return (std::bit_cast<std::uintptr_t>(&target) / cache_line) % 64;
  }

  [[nodiscard]] std::size_t position(const write& entry) const noexcept {
    return static_cast<std::size_t>(&entry - begin());
  }

  [[nodiscard]] bool is_indexed() const noexcept { return end() > quick_limit_; }

  [[nodiscard]] write* search(const handle& target) const noexcept {
    if (is_indexed()) return search_index(target);
    write* entry = begin();
    while (entry != end() && entry->target != &target) ++entry;
    return entry != end() ? entry : nullptr;
  }

  [[gnu::noinline]] write* search_index(const handle& target) const noexcept;
  [[nodiscard]] std::size_t& index_slot(const handle& target) const noexcept;
  write& add_slowly(const write& entry);
  void make_room();
  void drop_copy(const write& entry) noexcept;
  void keep_as_spare(const write& entry, version* former) noexcept;
  void drop_former(const write& entry, version* former) noexcept;
  void restore(write& entry, version* saved) noexcept;
  void pass_saved_states_to(level outer) noexcept;

  std::uint64_t filter_ = 0;
  buffer<write> entries_;
  write* quick_limit_ = nullptr;  // Up to here, adding neither allocates nor needs the index.
  bool irregular_ = false;
  bool postpones_destructors_ = false;
  level level_{};
  buffer<saved_state> saved_;
  buffer<std::size_t> index_;  // Open addressing; holds positions plus one.
  version* spares_ = nullptr;  // Chained by `previous`. `written` holds the position of the entry.
  std::size_t spare_count_ = 0;
  pool* memory_;
};

}  // namespace estm::detail
