#pragma once

#include <estm/detail/memory/pool.hpp>
#include <estm/detail/object/handle.hpp>
#include <estm/detail/object/storage.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>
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
};

// The writes of an attempt, one entry for each object, and the means to undo those of a nested level.
//
// A nested level works in place. The first time it changes an entry older than itself, it saves that entry's state;
// entries that it adds need no saving, since undoing them only cancels their intent.
class write_log {
 public:
  // Where a level's entries and saved states begin.
  struct level {
    std::size_t first_write;
    std::size_t first_undo;
  };

  [[nodiscard]] write* begin() noexcept { return first_; }
  [[nodiscard]] write* end() noexcept { return next_; }
  [[nodiscard]] std::size_t size() const noexcept { return static_cast<std::size_t>(next_ - first_); }
  [[nodiscard]] bool empty() const noexcept { return filter_ == 0; }

  // False if every entry is a plain write or merge of an object that exists.
  [[nodiscard]] bool is_irregular() const noexcept { return irregular_; }
  [[nodiscard]] std::size_t spare_count() const noexcept { return spare_count_; }

  // False for most objects that have no entry, which keeps the log off the read path.
  [[nodiscard]] bool may_hold(const handle& target) const noexcept {
    return ((filter_ >> filter_index(target)) & 1U) != 0;
  }

  // The pointer is good until the next add().
  [[nodiscard]] write* find(const handle& target) noexcept { return may_hold(target) ? search(target) : nullptr; }

  // Takes over `copy`, and drops it if there is no memory for the entry. An object with no base that is written is new.
  write& add(handle& target, const object_type& type, version* base, version* copy, intent action, pool& memory) {
    const bool created = base == nullptr && action == intent::write;
    if (next_ >= quick_limit_) [[unlikely]] {
      return add_slowly({&target, &type, base, copy, action, created}, memory);
    }
    if (created) irregular_ = true;
    filter_ |= std::uint64_t{1} << filter_index(target);
    return *::new (next_++) write{&target, &type, base, copy, action, created};
  }

  // Makes the entry one that destroys its object. If it throws, the intent is unchanged.
  void destroy(write& entry, pool& memory) {
    irregular_ = true;
    if (entry.tombstone == nullptr && !entry.created) entry.tombstone = ::new (memory.allocate_for<version>()) version;
    if (needs_saving(entry)) save(entry, nullptr, memory);
    entry.action = intent::destroy;
  }

  [[nodiscard]] bool needs_saving(const write& entry) const noexcept {
    return &entry < first_ + level_.first_write && entry.last_saved <= level_.first_undo;
  }

  // Records the entry's state for this level. Takes over `value`, a clone of the copy, which is null if the level
  // cannot change the copy.
  void save(write& entry, version* value, pool& memory);

  // Gives the entry a new value, at the old address if the type allows. Takes over `value`.
  void replace(write& entry, version* value, intent action, pool& memory);

  // Turns a delta into the value that it gives on `base`, in the saved states too: the read outlasts any rollback.
  void merge_now(write& entry, version* base) noexcept;

  // Opens a nested level. The result goes to keep() or undo(), which close it.
  [[nodiscard]] level enter() noexcept { return std::exchange(level_, {size(), undos_.size()}); }

  void keep(level outer, pool& memory) noexcept {
    if (undos_.size() != level_.first_undo) pass_undos_to(outer, memory);
    level_ = outer;
  }

  void undo(level outer, pool& memory) noexcept;

  // Destroys every private version and every object created. No level is open.
  void discard(pool& memory) noexcept;

  // Forgets the entries, whose versions have other owners now.
  void clear() noexcept {
    if (next_ > quick_limit_) [[unlikely]] {
      shed_memory();
    }
    next_ = first_;
    filter_ = 0;
    irregular_ = false;
    spare_count_ = 0;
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

  static unsigned filter_index(const handle& target) noexcept {
    return (std::bit_cast<std::uintptr_t>(&target) / cache_line) % 64;
  }

  [[nodiscard]] std::size_t position(const write& entry) const noexcept {
    return static_cast<std::size_t>(&entry - first_);
  }

  write* search(const handle& target) noexcept {
    if (next_ > quick_limit_) return search_index(target);
    write* entry = first_;
    while (entry != next_ && entry->target != &target) ++entry;
    return entry != next_ ? entry : nullptr;
  }

  [[gnu::noinline]] write* search_index(const handle& target) noexcept;
  std::size_t& index_slot(const handle& target) noexcept;
  write& add_slowly(const write& entry, pool& memory);
  void make_room();
  void keep_as_spare(write& entry, version* former) noexcept;
  void drop_former(write& entry, version* former, pool& memory) noexcept;
  [[gnu::noinline]] void shed_memory() noexcept;
  void pass_undos_to(level outer, pool& memory) noexcept;

  std::uint64_t filter_ = 0;
  write* first_ = nullptr;
  write* next_ = nullptr;
  write* quick_limit_ = nullptr;  // Up to here, adding neither allocates nor needs the index.
  bool irregular_ = false;
  std::size_t spare_count_ = 0;
  level level_{};
  std::vector<saved_state> undos_;
  std::vector<write> room_;
  std::vector<std::size_t> index_;  // Open addressing; holds positions plus one.
};

}  // namespace estm::detail
