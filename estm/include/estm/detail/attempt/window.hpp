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
  [[nodiscard]] bool has(std::ptrdiff_t number) const noexcept {
    return static_cast<std::size_t>(number - first) < count;
  }

  template <std::size_t PartSize>
  [[nodiscard]] std::byte* touch(std::ptrdiff_t number) const noexcept {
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

// An attempt's open windows. Algorithms copy iterators at every step, so those hold only a ticket.
class window_table {
 public:
  struct alignas(cache_line) entry : window {
    const void* owner = nullptr;
    event_count serial;  // New with each window, and zero once that is closed.
  };

  // It may outlive its attempt, since a context is never freed.
  class ticket {
   public:
    ticket() = default;
    explicit ticket(const entry& open) noexcept : entry_(&open), serial_(open.serial.get()) {}

    [[nodiscard]] bool is_good_for(std::ptrdiff_t number) const noexcept {
      return __builtin_expect(entry_->serial.get() == serial_, 1) && __builtin_expect(entry_->has(number), 1);
    }

    const window* operator->() const noexcept { return entry_; }

   private:
    const entry* entry_ = &never_open;
    std::uint64_t serial_ = 1;
  };

  // For whatever may change what a window shows, or what touching a part must do.
  void close_all() noexcept {
    ++closings_;
    for (; open_ != 0; open_ &= open_ - 1) close(entries_[static_cast<std::size_t>(std::countr_zero(open_))]);
  }

  [[nodiscard]] std::uint64_t closings() const noexcept { return closings_; }

  // The one place for an owner's window on a block of its numbers.
  [[nodiscard]] entry& place_for(const void* owner, std::size_t block) noexcept {
    const std::uintptr_t key = std::bit_cast<std::uintptr_t>(owner) + (block << 8U);
    return entries_[hash_address(std::bit_cast<const void*>(key * (key | 1U)), 5)];
  }

  void open(entry& place, const void* owner, const window& made) noexcept {
    static_cast<window&>(place) = made;
    place.owner = owner;
    place.serial.set(++serials_);
    open_ |= std::uint32_t{1} << (&place - entries_.data());
  }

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
  static const entry never_open;

  static void close(entry& open) noexcept {
    open.serial.set(0);
    open.owner = nullptr;
  }

  std::uint64_t closings_ = 0;
  std::uint32_t open_ = 0;
  std::uint64_t serials_ = 0;
  const void* noted_for_ = nullptr;
  void* noted_ = nullptr;
  std::uint64_t noted_after_ = 0;
  std::array<entry, 32> entries_;
};

inline constinit const window_table::entry window_table::never_open{};

}  // namespace estm::detail
