#pragma once

#include <estm/detail/handle.hpp>
#include <estm/detail/pool.hpp>
#include <estm/detail/storage.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace estm::detail {

// What a commit is to do with an object.
enum class intent : std::uint8_t {
  none,     // Nothing: a nested block that was undone opened it.
  write,    // Publish the copy, if the object is still as it was read.
  merge,    // Add the copy to whatever the newest version then is.
  destroy,  // Publish a tombstone.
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
  version* spares = nullptr;   // Former copies that references may still point into, chained by `previous`.
  version* tombstone = nullptr;

  // Whether a commit changes what other transactions can see.
  [[nodiscard]] bool publishes() const noexcept { return !created && action != intent::none; }

  void keep_as_spare(version* former) noexcept { former->previous = std::exchange(spares, former); }
};

// The writes of an attempt, one entry for each object, and the means to undo those of a nested level.
//
// A nested level works in place. The first time it changes an entry older than itself, it saves that entry's state;
// entries that it adds need no saving, since undoing them only cancels their intent.
class write_log {
 public:
  // Where a level's entries and saved states begin.
  struct level {
    std::size_t first_write = 0;
    std::size_t first_undo = 0;
  };

  [[nodiscard]] write* begin() noexcept { return writes_.data(); }
  [[nodiscard]] write* end() noexcept { return std::to_address(writes_.end()); }
  [[nodiscard]] std::size_t size() const noexcept { return writes_.size(); }
  [[nodiscard]] bool empty() const noexcept { return filter_ == 0; }

  // False for most objects that have no entry, which keeps the log off the read path.
  [[nodiscard]] bool may_hold(const handle& target) const noexcept { return (filter_ & filter_bit(target)) != 0; }

  // The pointer is good until the next add().
  [[nodiscard]] write* find(const handle& target) noexcept {
    if (!may_hold(target)) return nullptr;
    if (!index_.empty()) return find_in_index(target);
    for (write& entry : writes_) {
      if (entry.target == &target) return &entry;
    }
    return nullptr;
  }

  // Takes over the entry's copy, and drops it if there is no memory for the entry.
  void add(const write& entry, pool& memory) {
    if (writes_.size() >= unindexed_room_) [[unlikely]]
      return add_with_index(entry, memory);
    writes_.push_back(entry);
    filter_ |= filter_bit(*entry.target);
  }

  [[nodiscard]] bool needs_saving(const write& entry) const noexcept {
    return position(entry) < level_.first_write && entry.last_saved <= level_.first_undo;
  }

  // Records the entry's state for this level. Takes over `value`, a clone of the copy, which is null if the level
  // cannot change the copy.
  void save(write& entry, version* value, pool& memory);

  // Gives the entry a new value, at the old address if the type allows. Takes over `value`.
  void replace(write& entry, version* value, intent action, pool& memory);

  // Turns a delta into the value that it gives on `base`, in the saved states too: the read outlasts any rollback.
  void merge_now(write& entry, version* base) noexcept;

  // Opens a nested level. The result goes to keep() or undo(), which close it.
  [[nodiscard]] level enter() noexcept { return std::exchange(level_, {writes_.size(), undos_.size()}); }

  void keep(level outer, pool& memory) noexcept {
    if (undos_.size() != level_.first_undo) pass_undos_to(outer, memory);
    level_ = outer;
  }

  void undo(level outer, pool& memory) noexcept;

  // Destroys every private version and every object created. No level is open.
  void discard(pool& memory) noexcept;

  // Forgets the entries, whose versions have other owners now.
  void clear() noexcept {
    if (!index_.empty()) [[unlikely]]
      drop_index();
    writes_.clear();
    filter_ = 0;
  }

  // While set, no destructor runs before the attempt ends: its transaction would wait for the attempt's baton.
  bool postpones_destructors = false;

 private:
  struct saved_state {
    std::size_t position;
    std::size_t earlier;  // The entry's `last_saved` before this one.
    version* value;
    intent action;
    bool referenced;  // The value was the entry's copy, so references may point into it.
  };

  static std::uint64_t filter_bit(const handle& target) noexcept {
    return std::uint64_t{1} << hash_address(&target, 6);
  }

  [[nodiscard]] std::size_t position(const write& entry) const noexcept {
    return static_cast<std::size_t>(&entry - writes_.data());
  }

  write* find_in_index(const handle& target) noexcept;
  std::size_t& index_slot(const handle& target) noexcept;
  void add_with_index(const write& entry, pool& memory);
  void make_room();
  void drop_former(write& entry, version* former, pool& memory) const noexcept;
  void drop_index() noexcept;
  void pass_undos_to(level outer, pool& memory) noexcept;

  std::uint64_t filter_ = 0;
  std::vector<write> writes_;
  std::size_t unindexed_room_ = 0;  // Up to this size, adding neither allocates nor needs the index.
  std::vector<std::size_t> index_;  // Open addressing; holds positions plus one.
  std::vector<saved_state> undos_;
  level level_;
};

}  // namespace estm::detail
