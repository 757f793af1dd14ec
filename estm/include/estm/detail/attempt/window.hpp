#pragma once

#include <estm/detail/diagnosis/counts.hpp>
#include <estm/detail/object/handle.hpp>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

// A run of parts that an attempt may go on reading, or opening, by setting a bit for each. A container numbers them.
struct window {
  [[nodiscard, gnu::always_inline]] bool has(std::ptrdiff_t number) const noexcept {
    return static_cast<std::size_t>(number - first) < count;
  }

  template <std::size_t PartSize>
  [[nodiscard, gnu::always_inline]] std::byte* touch(std::ptrdiff_t number) const noexcept {
    const auto offset = static_cast<std::size_t>(number - first);
    *touched |= first_part << offset;
    return bytes + (offset * PartSize);
  }

  std::ptrdiff_t first = 0;
  std::size_t count = 0;
  std::byte* bytes = nullptr;
  part_mask first_part = 0;
  part_mask* touched = nullptr;
};

// An attempt's open windows. Algorithms copy iterators at every step and drop what the copies learn, so an iterator
// holds only a *pass*, which it turns to the one place where the window for its position can be.
class window_table {
  static constexpr std::size_t size = 64;

  struct alignas(cache_line) entry : window {
    event_count key;  // Zero once it is closed.
    const entry* table = nullptr;
  };

  struct entries : std::array<entry, size> {
    constexpr entries() noexcept {
      for (entry& each : *this) each.table = data();
    }
  };

 public:
  // The right of one holder to one container's windows. It may outlive its attempt, since a context is never freed.
  class pass {
   public:
    pass() = default;

    // A holder has one set of windows for reading, and one for writing.
    [[nodiscard, gnu::always_inline]] bool is_at(bool writes, std::ptrdiff_t number) const noexcept {
      return __builtin_expect(place_->key.get() == key(writes), 1) && __builtin_expect(place_->has(number), 1);
    }

    // Goes to where the window on a *block* would be, which is any run of numbers that a container finds convenient.
    [[gnu::always_inline]] void turn_to(bool writes, std::ptrdiff_t block) noexcept {
      place_ = place_->table + place_of(writes, block);
    }

    [[nodiscard]] const window& shown() const noexcept { return *place_; }

   private:
    friend class window_table;
    pass(const entry* any, std::uint64_t key) noexcept : place_(any), key_(key) {}

    [[nodiscard]] std::uint64_t key(bool writes) const noexcept { return writes ? key_ + (size / 2) : key_; }

    [[nodiscard]] std::size_t place_of(bool writes, std::ptrdiff_t block) const noexcept {
      return (static_cast<std::size_t>(block) + key(writes)) % size;
    }

    const entry* place_ = never_open.data();
    std::uint64_t key_ = 1;
  };

  // A holder is named by an address and a serial. The latest few get the same pass again, and so share their windows.
  [[nodiscard]] pass pass_for(const void* holder, std::uint64_t serial, const void* container) noexcept {
    issue& last = issued_[hash_address(container, 2)];
    // The step is odd, which spreads the keys' windows, and leaves room for the second set.
    if (last.holder != holder || last.serial != serial || last.container != container) {
      last = {holder, serial, container, last_key_ += size + 13};
    }
    return {entries_.data(), last.key};
  }

  [[nodiscard]] bool has_issued(const pass& given) const noexcept { return given.place_->table == entries_.data(); }

  // Where the pass has been turned to.
  const window& open(const pass& given, bool writes, const window& made) noexcept {
    const auto place = static_cast<std::size_t>(given.place_ - entries_.data());
    entries_[place].key.set(given.key(writes));
    open_ |= std::uint64_t{1} << place;
    return static_cast<window&>(entries_[place]) = made;
  }

  // For whatever may change what a window shows, or what touching a part must do.
  [[gnu::always_inline]] void close_all() noexcept {
    ++closings_;
    for (; open_ != 0; open_ &= open_ - 1) entries_[static_cast<std::size_t>(std::countr_zero(open_))].key.set(0);
  }

  [[nodiscard]] std::uint64_t closings() const noexcept { return closings_; }

  // One more thing that a container may keep until windows are closed. Null if it is gone.
  [[nodiscard]] void* recall(const void* owner) const noexcept {
    return owner == noted_for_ && noted_after_ == closings_ ? noted_ : nullptr;
  }

  void note(const void* owner, void* found) noexcept {
    noted_for_ = owner;
    noted_ = found;
    noted_after_ = closings_;
  }

  part_mask ignored = 0;  // Stands for a mask that nothing needs.

 private:
  struct issue {
    const void* holder;
    std::uint64_t serial;
    const void* container;
    std::uint64_t key;
  };

  static const entries never_open;

  std::uint64_t closings_ = 0;
  std::uint64_t open_ = 0;
  std::uint64_t last_key_ = 0;
  const void* noted_for_ = nullptr;
  void* noted_ = nullptr;
  std::uint64_t noted_after_ = 0;
  std::array<issue, 4> issued_{};
  entries entries_;
};

inline constinit const window_table::entries window_table::never_open{};

}  // namespace estm::detail
