#pragma once

#include <estm/detail/object/handle.hpp>

#include <bit>
#include <concepts>
#include <cstddef>
#include <new>
#include <vector>

namespace estm::detail {

// An object, and the version of it that the attempt saw.
struct observation {
  const handle* target;
  const version* seen;

  [[nodiscard]] std::size_t hash(int bits) const noexcept { return hash_address(target, bits); }
  friend bool operator==(const observation&, const observation&) = default;
};

// A set that is cheap to add to: it appends, and drops the repeats only when it is full. Its size is so linear in the
// number of distinct entries.
template <std::regular Entry>
class read_log {
 public:
  [[nodiscard]] const Entry* begin() const noexcept { return entries_.data(); }
  [[nodiscard]] const Entry* end() const noexcept { return next_; }
  [[nodiscard]] Entry* begin() noexcept { return entries_.data(); }
  [[nodiscard]] Entry* end() noexcept { return next_; }
  [[nodiscard]] bool empty() const noexcept { return begin() == end(); }
  [[nodiscard]] std::size_t size() const noexcept { return static_cast<std::size_t>(end() - begin()); }

  // Returns false if the log is full.
  [[nodiscard]] bool try_add(const Entry& entry) noexcept {
    if (next_ == limit_) return false;
    *next_++ = entry;
    return true;
  }

  // Returns false if memory ran out: a read must not throw.
  [[nodiscard]] bool add(const Entry& entry) noexcept { return try_add(entry) || (make_room() && try_add(entry)); }

  void clear() noexcept { next_ = entries_.data(); }

  // As clear(), and gives back the memory of an unusually large transaction.
  void reset() noexcept {
    if (entries_.size() > kept_size) *this = {};
    clear();
  }

 private:
  static constexpr std::size_t first_size = 64;
  static constexpr std::size_t kept_size = 16384;

  bool make_room() noexcept {
    try {
      if (!empty()) drop_repeats();
      const std::size_t used = size();
      if (used >= entries_.size() / 2) entries_.resize(entries_.empty() ? first_size : entries_.size() * 4);
      next_ = entries_.data() + used;
      limit_ = entries_.data() + entries_.size();
      return true;
    } catch (const std::bad_alloc&) {
      return false;
    }
  }

  void drop_repeats() {
    const int bits = std::countr_zero(entries_.size()) + 1;
    std::vector<const Entry*> table(std::size_t{1} << bits);
    Entry* kept = entries_.data();
    for (const Entry& entry : *this) {
      std::size_t at = entry.hash(bits);
      while (table[at] != nullptr && *table[at] != entry) at = (at + 1) & (table.size() - 1);
      if (table[at] != nullptr) continue;
      *kept = entry;
      table[at] = kept++;
    }
    next_ = kept;
  }

  Entry* next_ = nullptr;
  Entry* limit_ = nullptr;
  std::vector<Entry> entries_;  // Its size is a power of two.
};

}  // namespace estm::detail
