#pragma once

#include <estm/detail/memory/buffer.hpp>
#include <estm/detail/object/handle.hpp>

#include <cstddef>

namespace estm::detail {

// An object, and the version of it that the attempt saw.
struct observation {
  const handle* target;
  const version* seen;
  part_mask parts = every_part;

  // Waits for a commit that has locked the object.
  [[nodiscard]] bool is_current() const noexcept { return target->load_unlocked() == head(seen); }

  [[nodiscard]] bool repeats(const observation& other) const noexcept {
    return target == other.target && seen == other.seen;
  }
};

// A set that is cheap to add to: it appends, and drops the repeats only when it is full. Its size is so linear in the
// number of distinct entries.
class read_log : private buffer<observation> {
 public:
  using buffer::begin;
  using buffer::clear;
  using buffer::empty;
  using buffer::end;
  using buffer::reset;
  using buffer::size;

  // Returns false if the log is full.
  [[nodiscard]] bool try_add(const observation& entry) noexcept {
    if (is_full()) return false;
    push_into_room(entry);
    return true;
  }

  // As try_add(), but adds to the parts of the last entry if this one repeats it. Returns the entry, or null.
  [[nodiscard]] observation* try_join(const observation& entry) noexcept {
    if (empty() || !back().repeats(entry)) return is_full() ? nullptr : &push_into_room(entry);
    back().parts |= entry.parts;
    return &back();
  }

  // These return false if memory ran out: a read must not throw.
  [[nodiscard]] bool add(const observation& entry) noexcept;
  bool drop_repeats() noexcept;
};

}  // namespace estm::detail
