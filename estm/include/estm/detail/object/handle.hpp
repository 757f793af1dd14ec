#pragma once

#include <estm/detail/object/clock.hpp>
#include <estm/tm_traits.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

using group_id = std::uint32_t;

// A set of the parts of an object that has them. See parts.hpp.
using part_mask = std::uint64_t;
inline constexpr part_mask every_part = ~part_mask{0};

// The header of one value of an object. Header and value never change once published, and until then
// the header is unset.
struct version {
  stamp written;
  version* previous;
};

// The commit that replaces a version also retires it, and so needs it mutable.
inline version* as_base(const version* seen) noexcept {
  return const_cast<version*>(seen);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
}

// A pointer to an object's newest version, with two flags in its low bits.
class head {
 public:
  constexpr head() = default;
  explicit head(const version* newest) noexcept : bits_(std::bit_cast<std::uintptr_t>(newest)) {}

  [[nodiscard]] version* get() const noexcept { return std::bit_cast<version*>(bits_ & ~(lock_bit | dead_bit)); }

  // A commit is deciding whether to replace the version. The pointer must not be followed: it may be about to be freed.
  [[nodiscard]] bool locked() const noexcept { return (bits_ & lock_bit) != 0; }

  // The object is destroyed, and the version is a tombstone: a header with no value.
  [[nodiscard]] bool dead() const noexcept { return (bits_ & dead_bit) != 0; }

  [[nodiscard]] bool plain() const noexcept { return (bits_ & (lock_bit | dead_bit)) == 0; }
  [[nodiscard]] const version* get_plain() const noexcept { return std::bit_cast<const version*>(bits_); }
  [[nodiscard]] head as_locked() const noexcept { return with(lock_bit); }
  [[nodiscard]] head as_dead() const noexcept { return with(dead_bit); }

  bool operator==(const head&) const = default;

 private:
  static constexpr std::uintptr_t lock_bit = 1;
  static constexpr std::uintptr_t dead_bit = 2;

  [[nodiscard]] head with(std::uintptr_t bit) const noexcept { return std::bit_cast<head>(bits_ | bit); }

  std::uintptr_t bits_ = 0;
};

// The untyped part of a shared<T>: its identity, its newest version, and the use of the slots behind it.
class handle {
 public:
  // The memory of a handle is freed by whoever gives up the last of these shares: the object, or a version in a slot.
  using shares = std::uint16_t;
  static constexpr shares object_share = 1;
  static constexpr shares slot_share(std::size_t slot) noexcept { return static_cast<shares>(2U << slot); }

  // How the value is laid out.
  struct form {
    std::uint8_t size;   // Of a part; or of the value, if equal bytes mean an equal value; or zero.
    std::uint8_t words;  // Before the parts in a version; or one for layout::compact; or zero.
  };

  handle(group_id group, const version* first, shares used, form laid_out = {}) noexcept
      : head_(word(head(first))), group_(group), used_(used), form_(laid_out) {}
  handle(const handle&) = delete;
  handle& operator=(const handle&) = delete;

  [[nodiscard]] group_id group() const noexcept { return group_; }

  [[nodiscard]] std::size_t exact_size() const noexcept { return has_parts() ? 0 : form_.size; }
  [[nodiscard]] bool is_compact() const noexcept { return form_.words == 1; }
  [[nodiscard]] bool has_parts() const noexcept { return form_.words > 1; }
  [[nodiscard]] std::size_t part_size() const noexcept { return form_.size; }
  [[nodiscard]] std::size_t parts_offset() const noexcept { return form_.words * sizeof(part_mask); }

  // Seq_cst on both: a committer locks and then reads the clock, the heads it validates and the sleeper counts, while
  // the other side writes one of those and then loads this head. One of the two must see the other.
  [[nodiscard]] head load() const noexcept { return std::bit_cast<head>(head_.load()); }
  [[nodiscard]] bool try_lock(head& expected) noexcept {
    std::uintptr_t found = word(expected);
    if (head_.compare_exchange_strong(found, word(expected.as_locked()))) return true;
    expected = std::bit_cast<head>(found);
    return false;
  }

  // Release: whoever loads this head sees the version's contents.
  void unlock(head next) noexcept { head_.store(word(next), std::memory_order_release); }

  // The head once no commit holds it. The caller holds no lock, so the wait ends.
  [[nodiscard]] head load_unlocked() const noexcept {
    const head seen = load();
    return seen.locked() ? wait_until_unlocked() : seen;
  }

  // Relaxed here and below: only a guess, which claiming confirms.
  [[nodiscard]] bool has_free_slot(std::size_t slots) const noexcept {
    return (~unsigned{used_.load(std::memory_order_relaxed)} & (((1U << slots) - 1) << 1U)) != 0;
  }

  // Returns a free slot, now the caller's, or `slots` if there is none.
  [[nodiscard]] std::size_t claim_slot(std::size_t slots) noexcept {
    const auto slot = static_cast<std::size_t>(std::countr_one(unsigned{used_.load(std::memory_order_relaxed)} >> 1U));
    if (slot >= slots) return slots;
    // Acquire: pairs with give_up(), after which the slot's last value is gone.
    return (used_.fetch_or(slot_share(slot), std::memory_order_acquire) & slot_share(slot)) == 0 ? slot : slots;
  }

  // Returns true if these were the last shares in use.
  [[nodiscard]] bool give_up(shares mine) noexcept {
    // Acquire and release: the next user of a slot, and the one who frees the memory, come after all earlier use.
    // No slot is claimed once the object's own share goes, so the holder of all that is left need not write.
    return used_.load(std::memory_order_acquire) == mine ||
           used_.fetch_and(static_cast<shares>(~mine), std::memory_order_acq_rel) == mine;
  }

 private:
  static std::uintptr_t word(head value) noexcept { return std::bit_cast<std::uintptr_t>(value); }

  [[nodiscard, gnu::cold, gnu::noinline]] head wait_until_unlocked() const noexcept {
    head seen = load();
    for (backoff wait; seen.locked(); seen = load()) wait.pause();
    return seen;
  }

  atomic<std::uintptr_t> head_;
  group_id group_;
  atomic<shares> used_;
  form form_;
};

static_assert(sizeof(handle) == handle_size && sizeof(version) == version_header_size);

// Spreads handle addresses over `bits` bits, for tables whose size is a power of two.
inline std::size_t hash_address(const void* address, int bits) noexcept {
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
  return static_cast<std::size_t>((std::bit_cast<std::uintptr_t>(address) * golden_ratio) >> (64 - bits));
}

}  // namespace estm::detail
