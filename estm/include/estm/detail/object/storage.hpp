#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/thread_state.hpp>
#include <estm/detail/memory/held.hpp>
#include <estm/detail/memory/pool.hpp>
#include <estm/detail/object/handle.hpp>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <tuple>
#include <type_traits>
#include <utility>

namespace estm {
template <storable T>
class shared;
}

namespace estm::detail {

// The one way into a shared<T>.
struct handles {
  template <storable T>
  static handle& of(shared<T>& object) noexcept {
    return object;
  }

  template <storable T>
  static const handle& of(const shared<T>& object) noexcept {
    return object;
  }

  template <storable T>
  static shared<T>& typed(handle& object) noexcept {
    return static_cast<shared<T>&>(object);
  }

  template <storable T, class... Args>
  static shared<T>* make(void* block, Args... args) noexcept {
    return ::new (block) shared<T>(args...);
  }
};

// Returns a T as a prvalue, which so is built in its final place and need not be movable.
template <class Make, class T>
concept maker_of = std::same_as<std::invoke_result_t<Make&>, T>;

// The part of a value that writes can change. A map's key is left out, since it may not move without throwing.
template <storable T>
T& changing_part(T& value) noexcept {
  return value;
}

template <storable Key, storable Mapped>
Mapped& changing_part(std::pair<const Key, Mapped>& entry) noexcept {
  return entry.second;
}

template <storable T>
using changing_type = std::remove_reference_t<decltype(detail::changing_part(std::declval<T&>()))>;

// Integers wrap, so that a sum of deltas may leave the type's range on its way to a result within it.
template <addable T>
void add_to(T& sum, const T& amount) noexcept {
  if constexpr (std::is_integral_v<T>) {
    using bits = std::make_unsigned_t<T>;
    sum = static_cast<T>(static_cast<bits>(sum) + static_cast<bits>(amount));
  } else {
    sum += amount;
  }
}

template <class T>
inline constexpr bool is_parted = false;

class context;

// In a draft such a type may refer to what the attempt owns, and its seal() ends that.
template <class T>
inline constexpr bool needs_sealing = false;

using drop_function = void (*)(handle*, version*, pool&) noexcept;

// What the logs need to know of a type. It stands in the write log, which is why a handle needs no vtable.
struct object_type {
  drop_function drop_version;
  drop_function drop_destroyed;                      // A tombstone, the version before it, and the handle.
  drop_function drop_object;                         // The last version and the handle.
  void (*exchange)(version*, version*) noexcept;     // Null if the values cannot be swapped without throwing.
  void (*merge)(version*, const version*) noexcept;  // Null unless the changing part is addable.
  bool has_destructor;
  bool has_parts;      // It is then a parts_type.
  std::size_t weight;  // How much one dead version hastens the next collection.
  void (*seal)(version*, context&) noexcept = nullptr;
};

enum class layout : std::uint8_t {
  usual,
  compact,  // For objects that come by the million: one slot in 48 bytes, where the usual would take 64.
};

constexpr std::size_t value_offset(std::size_t alignment) noexcept { return round_up(sizeof(version), alignment); }

// Where the versions of a T live, and how they are made and destroyed.
template <storable T>
class storage {
 public:
  static T& value(version* of) noexcept { return static_cast<boxed*>(of)->value; }
  static const T& value(const version* of) noexcept { return static_cast<const boxed*>(of)->value; }
  static const version* version_of(const T& value) noexcept {
    return std::bit_cast<const version*>(std::bit_cast<const std::byte*>(std::addressof(value)) -
                                         value_offset(alignof(T)));
  }

  // A new object whose first version is visible to every snapshot.
  template <layout Layout = layout::usual, maker_of<T> Make>
  static shared<T>* make_object(group_id group, pool& memory, Make make) {
    constexpr bool compact = Layout == layout::compact && can_be_compact;
    constexpr std::size_t size = compact ? compact_size : block_size;
    void* block = memory.allocate<size, block_alignment>();
    try {
      constexpr auto shares =
          static_cast<handle::shares>(handle::object_share | (slots != 0 ? handle::slot_share(0) : 0));
      version* first = slots != 0 ? ::new (slot_address(block, 0)) boxed(make) : make_loose_version(memory, make);
      *first = {0, nullptr};
      return handles::make<T>(block, group, first, shares, form(compact));
    } catch (...) {
      memory.free<size, block_alignment>(block);
      throw;
    }
  }

  // The same in memory that the caller owns, and so must end with drop_version().
  template <maker_of<T> Make>
  static void make_object_at(void* block, group_id group, Make make) {
    static_assert(slots == 0);
    version* const first = make_loose_version(unpooled, make);
    *first = {0, nullptr};
    handles::make<T>(block, group, first, handle::object_share, form(false));
  }

  // A version in a free slot of `owner`, or else in the pool.
  template <maker_of<T> Make>
  static version* make_version(handle& owner, pool& memory, Make make) {
    void* const slot = try_claim_slot(owner);
    if (slot == nullptr) return make_loose_version(memory, make);
    try {
      return build_at(slot, make);
    } catch (...) {
      give_up_slot(&owner, slot, memory);
      throw;
    }
  }

  // The steps of that. The first two return null if they have no room at hand.

  static void* try_claim_slot(handle& owner) noexcept {
    if (slots == 0 || !owner.has_free_slot(slots)) return nullptr;
    const std::size_t usable = can_be_compact && owner.is_compact() ? 1 : slots;
    const std::size_t slot = owner.claim_slot(usable);
    return slot != usable ? slot_address(&owner, slot) : nullptr;
  }

  static void* try_take_room(pool& memory) noexcept { return memory.try_allocate<sizeof(boxed), alignof(boxed)>(); }

  template <maker_of<T> Make>
  static version* build_at(void* room, Make make) {
    return ::new (room) boxed(make);
  }

  static bool is_in_slot(const handle* owner, const version* which) noexcept {
    // The second slot of a compact object would start inside its block, so no other version can have that address.
    return slots != 0 && offset_of(owner, which) <= used_size - sizeof(boxed);
  }

  static constexpr std::size_t only_slot_offset() noexcept { return slots == 1 ? first_slot : 0; }

  template <maker_of<T> Make>
  static version* make_loose_version(pool& memory, Make make) {
    void* block = memory.allocate_for<boxed>();
    try {
      return ::new (block) boxed(make);
    } catch (...) {
      memory.free_for<boxed>(block);
      throw;
    }
  }

  // `owner` may be gone already, unless the version is in one of its slots.
  static void drop_version(handle* owner, version* dead, pool& memory) noexcept {
    destroy_value(dead);
    if (is_in_slot(owner, dead)) return give_up_slot(owner, dead, memory);
    memory.free_for<boxed>(dead);
  }

  static void drop_object(handle* owner, version* last, pool& memory) noexcept {
    destroy_value(last);
    const bool in_slot = is_in_slot(owner, last);
    if (!in_slot) memory.free_for<boxed>(last);
    give_up(owner, static_cast<handle::shares>(handle::object_share | (in_slot ? share_at(owner, last) : 0)), memory);
  }

  static void drop_destroyed(handle* owner, version* tombstone, pool& memory) noexcept {
    drop_object(owner, tombstone->previous, memory);
    memory.free_for<version>(tombstone);
  }

 private:
  template <maker_of<T> Make>
  [[gnu::always_inline]] static T build(Make& make, [[maybe_unused]] const void* room) {
    if constexpr (composed<T>) {
      const site_scope building(room, sizeof(boxed));
      return make();
    } else {
      return make();
    }
  }

  struct boxed : version {
    template <maker_of<T> Make>
    explicit boxed(Make& make) : value(build(make, this)) {}
    T value;
  };

  using changing = changing_type<T>;

  static constexpr std::size_t slots = slot_count<T>();
  static_assert(slots <= 15, "estm: tm_traits<T>::slot_count must be between 0 and 15");

  static constexpr std::size_t first_slot = round_up(sizeof(handle), alignof(boxed));
  static constexpr std::size_t used_size = slots == 0 ? sizeof(handle) : first_slot + (slots * sizeof(boxed));

  // The pool aligns blocks of these sizes so that none spans more cache lines than it must.
  static constexpr std::size_t block_size =
      used_size <= cache_line ? std::bit_ceil(used_size) : round_up(used_size, cache_line);
  static constexpr std::size_t block_alignment = slots == 0 ? alignof(handle) : alignof(boxed);

  static constexpr std::size_t compact_size = 48;
  static constexpr bool can_be_compact = !is_parted<T> && slots != 0 && first_slot + sizeof(boxed) <= compact_size &&
                                         used_size - sizeof(boxed) < compact_size;

  static constexpr bool has_exact_bytes =
      std::has_unique_object_representations_v<T> || std::same_as<T, float> || std::same_as<T, double>;
  static constexpr std::uint8_t exact_size =
      has_exact_bytes && alignof(T) <= sizeof(version) && sizeof(T) <= 255 ? sizeof(T) : 0;

  static constexpr bool has_parts = is_parted<T>;

  static constexpr handle::form form(bool compact) noexcept {
    if constexpr (has_parts) {
      return {T::part_size, T::parts_offset / sizeof(part_mask)};
    } else {
      return {exact_size, compact};
    }
  }

  static void* slot_address(void* block, std::size_t slot) noexcept {
    return static_cast<std::byte*>(block) + first_slot + (slot * sizeof(boxed));
  }

  static std::uintptr_t offset_of(const handle* owner, const void* which) noexcept {
    return std::bit_cast<std::uintptr_t>(which) - std::bit_cast<std::uintptr_t>(owner);
  }

  static handle::shares share_at(const handle* owner, const void* slot) noexcept {
    return handle::slot_share((offset_of(owner, slot) - first_slot) / sizeof(boxed));
  }

  static void destroy_value(version* dead) noexcept {
    if constexpr (!std::is_trivially_destructible_v<T>) {
      auto* box = static_cast<boxed*>(dead);
      const destructor_scope scope(box, sizeof(boxed));
      std::destroy_at(box);
    }
  }

  [[gnu::noinline]] static void give_up_slot(handle* owner, const void* slot, pool& memory) noexcept {
    give_up(owner, share_at(owner, slot), memory);
  }

  static void give_up(handle* owner, handle::shares shares, pool& memory) noexcept {
    if (slots != 0 && !owner->give_up(shares)) return;
    if (can_be_compact && owner->is_compact()) return memory.free<compact_size, block_alignment>(owner);
    memory.free<block_size, block_alignment>(owner);
  }

  template <class Value>
  using guard_for = std::conditional_t<std::is_trivially_copyable_v<Value>, std::tuple<>, cancellation_guard>;

  // Swaps by construction alone: elements need no assignment.
  static void exchange(version* a, version* b) noexcept {
    const auto relocate = [](changing* from, void* to) {
      changing* const moved = std::construct_at(static_cast<changing*>(to), std::move(*from));
      std::destroy_at(from);
      return moved;
    };
    [[maybe_unused]] const guard_for<changing> put_off{};
    changing* const first = std::addressof(detail::changing_part(value(a)));
    changing* const second = std::addressof(detail::changing_part(value(b)));
    with_room_for<changing>([&](void* room) {
      changing* const aside = relocate(first, room);
      relocate(second, first);
      relocate(aside, second);
    });
  }

 public:
  static consteval object_type describe() {
    // A destructor may free any amount of memory, so such values are collected sooner.
    const std::size_t weight = 1 + (sizeof(T) / cache_line) + (std::is_trivially_destructible_v<T> ? 0 : 63);
    object_type result{&drop_version, &drop_destroyed, &drop_object,
                       nullptr,       nullptr,         !std::is_trivially_destructible_v<T>,
                       has_parts,     weight};
    if constexpr (std::is_nothrow_move_constructible_v<changing>) result.exchange = &exchange;
    if constexpr (needs_sealing<T>) result.seal = [](version* of, context& in) noexcept { value(of).seal(in); };
    if constexpr (addable<changing>) {
      result.merge = [](version* delta, const version* base) noexcept {
        [[maybe_unused]] const guard_for<changing> put_off{};
        changing* const amount = std::addressof(detail::changing_part(value(delta)));
        with_room_for<changing>([&](void* room) {
          const changing& before = detail::changing_part(value(as_base(base)));
          changing* const sum = std::construct_at(static_cast<changing*>(room), before);
          detail::add_to(*sum, *amount);
          std::destroy_at(amount);
          std::construct_at(amount, std::as_const(*sum));
          std::destroy_at(sum);
        });
      };
    }
    return result;
  }

  static const object_type& type() noexcept {
    static constexpr object_type description = describe();
    return description;
  }
};

}  // namespace estm::detail
