#pragma once

// Objects with parts: up to 64 runs of plain bytes, all of one size, that share a handle and its versions. Each part is
// also present or not. attempt/part_access.hpp says how transactions use them.

#include <estm/detail/object/storage.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstring>

namespace estm::detail {

// So many parts, from the one numbered `first`. There is at least one.
constexpr part_mask parts_from(std::size_t first, std::size_t count = 1) noexcept {
  return (every_part >> (64 - count)) << first;
}

template <std::size_t PartSize, std::size_t Count, std::size_t Alignment, std::size_t Slots>
  requires(Count <= 64 && PartSize < 256 && Slots <= 1)
struct parted {
  static constexpr std::size_t part_size = PartSize;
  static constexpr std::size_t part_count = Count;
  static constexpr std::size_t alignment = std::max(Alignment, alignof(part_mask));
  static constexpr std::size_t parts_offset = std::max(sizeof(version), alignment) + alignment;  // In a version.

  parted() noexcept { present.back() = 0; }

  // A line at a time: for all at once, GCC picks an instruction that is slow to start.
  parted(const parted& other) noexcept : present(other.present) {
#pragma GCC unroll 8
    for (std::size_t done = 0; done < sizeof bytes; done += cache_line) {
      std::memcpy(&bytes[done], &other.bytes[done], std::min(cache_line, sizeof bytes - done));
    }
  }
  parted& operator=(const parted&) = delete;
  ~parted() = default;

  alignas(alignment) std::array<part_mask, alignment / sizeof(part_mask)> present;  // Only the last is used.
  std::array<std::byte, PartSize * Count> bytes;
};

template <std::size_t PartSize, std::size_t Count, std::size_t Alignment, std::size_t Slots>
inline constexpr bool is_parted<parted<PartSize, Count, Alignment, Slots>> = true;

}  // namespace estm::detail

template <std::size_t PartSize, std::size_t Count, std::size_t Alignment, std::size_t Slots>
struct estm::tm_traits<estm::detail::parted<PartSize, Count, Alignment, Slots>> {
  static constexpr std::size_t slot_count = Slots;
};

namespace estm::detail {

// The parts of one version.
class part_array {
 public:
  part_array(const handle& target, const version* of) noexcept
      : bytes_(std::bit_cast<std::byte*>(of) + target.parts_offset()), size_(target.part_size()) {}

  [[nodiscard]] std::byte* at(std::size_t number) const noexcept { return bytes_ + (number * size_); }
  [[nodiscard]] part_mask& present() const noexcept { return *std::bit_cast<part_mask*>(bytes_ - sizeof(part_mask)); }

  [[nodiscard]] bool agrees_with(const part_array& other, part_mask parts) const noexcept;
  void copy_from(const part_array& other, part_mask parts) const noexcept;

 private:
  std::byte* bytes_;
  std::size_t size_;
};

// What code that does not know a parted type needs of it.
struct parts_type : object_type {
  handle* (*make)(group_id, pool&);                   // With no part present.
  version* (*clone)(handle*, const version*, pool&);  // In a slot of the handle, if one is given.
  std::size_t slot_offset;                            // From the handle, or zero.
  std::size_t part_size;
  std::size_t part_count;

  [[nodiscard]] bool is_in_slot(const handle* owner, const version* which) const noexcept {
    return slot_offset != 0 &&
           std::bit_cast<const std::byte*>(owner) + slot_offset == std::bit_cast<const std::byte*>(which);
  }
};

template <class Parted>
consteval parts_type describe_parts() {
  using store = storage<Parted>;
  return {store::describe(),
          [](group_id group, pool& memory) {
            return &handles::of(*store::make_object(group, memory, [] { return Parted(); }));
          },
          [](handle* owner, const version* of, pool& memory) {
            const auto copy = [&] { return store::value(of); };
            return owner != nullptr ? store::make_version(*owner, memory, copy)
                                    : store::make_loose_version(memory, copy);
          },
          store::only_slot_offset(),
          Parted::part_size,
          Parted::part_count};
}

template <class Parted>
inline constexpr parts_type type_with_parts = describe_parts<Parted>();

// Frees an object that no transaction can reach.
inline void dispose(handle* object, const parts_type& type) noexcept {
  type.drop_object(object, object->load().get(), unpooled);
}

// The parts of the newest version, as newest() and unshared_value() give a value.
[[nodiscard]] inline part_array newest_parts(const handle& target) noexcept {
  const head seen = target.load_unlocked();
  return {target, seen.dead() ? seen.get()->previous : seen.get()};
}

}  // namespace estm::detail
