#pragma once

// The two layouts of a sequence. It stores a *cell* for each element: the element itself if that is plain, and
// otherwise a pointer to a shared object that holds it. Its structure treats both as plain bytes.

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/shared.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace estm::detail {

template <class T>
concept plain = std::is_trivially_copy_constructible_v<T> && std::is_trivially_destructible_v<T> && sizeof(T) <= 128 &&
                !composed<T> && !has_own_slot_count<T>;

// The bytes of a cell. Types of one size and alignment share it, and all the code that it is given to.
template <std::size_t Size, std::size_t Alignment>
struct cell_bytes {
  alignas(Alignment) std::array<std::byte, Size> bytes;
};

using pointer_cell = cell_bytes<sizeof(void*), alignof(void*)>;

// A write copies a whole chunk, so it is kept to a few cache lines.
template <class Cell>
using chunk_of =
    parted<sizeof(Cell), std::clamp<std::size_t>(std::bit_floor(256 / sizeof(Cell)), 2, 64), alignof(Cell), 0>;

// The commonest sizes need no call.
inline void copy_cell(std::byte* to, const void* from, std::size_t size) noexcept {
  size == 4 ? std::memcpy(to, from, 4) : size == 8 ? std::memcpy(to, from, 8) : std::memcpy(to, from, size);
}

inline void* pointer_in(const std::byte* cell) noexcept {
  void* pointer = nullptr;
  std::memcpy(&pointer, cell, sizeof pointer);
  return pointer;
}

template <storable T>
using cell_of = std::conditional_t<plain<T>, cell_bytes<sizeof(T), alignof(T)>, pointer_cell>;

// A place in a sequence. These give the address of its cell, and throw usage_error if it has none.
template <class P>
concept cell_position = requires(const P& at, context& attempt) {
  { at.template read<pointer_cell>(attempt) } -> std::same_as<const std::byte*>;
  { at.template open<pointer_cell>(attempt) } -> std::same_as<std::byte*>;
};

template <storable T>
struct cells {
  static T& value_in(const std::byte* cell) noexcept
    requires plain<T>
  {
    return *std::launder(std::bit_cast<T*>(cell));
  }

  static shared<T>& object_in(const std::byte* cell) noexcept { return *static_cast<shared<T>*>(pointer_in(cell)); }

  // A new element. Sequences are scanned more than they are updated, so an object of its own is compact.
  template <class... Args>
  static cell_of<T> make(transaction& tx, Args&&... args) {
    cell_of<T> made;
    const auto build = [&] { return detail::build<T>(tx, std::forward<Args>(args)...); };
    if constexpr (plain<T>) {
      ::new (static_cast<void*>(made.bytes.data())) T(build());
    } else {
      made = std::bit_cast<pointer_cell>(static_cast<void*>(create<T, layout::compact>(context_of(tx), build)));
    }
    return made;
  }

  // The element that this level has just put in the cell. It needs no opening, so it is mutable even if it is
  // move-only.
  static T& just_made(const std::byte* cell) noexcept {
    if constexpr (plain<T>) {
      return value_in(cell);
    } else {
      return unshared_value(object_in(cell));
    }
  }

  template <cell_position Position>
  static const T& read(context& attempt, const Position& at) {
    const std::byte* const cell = at.template read<cell_of<T>>(attempt);
    if constexpr (plain<T>) {
      return value_in(cell);
    } else {
      return detail::read(attempt, object_in(cell));
    }
  }

  template <cell_position Position>
  static T& open(context& attempt, const Position& at) {
    if constexpr (plain<T>) {
      return value_in(at.template open<cell_of<T>>(attempt));
    } else {
      return detail::open(attempt, object_in(at.template read<cell_of<T>>(attempt)));
    }
  }

  template <cell_position Position, class... Args>
  static void replace(transaction& tx, const Position& at, Args&&... args) {
    context& attempt = context_of(tx, at.subject());
    if constexpr (plain<T>) {
      const cell_of<T> made = make(tx, std::forward<Args>(args)...);
      std::memcpy(at.template open<cell_of<T>>(attempt), &made, sizeof made);
    } else {
      detail::replace(attempt, object_in(at.template read<cell_of<T>>(attempt)),
                      [&] { return detail::construct<T>(std::forward<Args>(args)...); });
    }
  }

  // Before the cell is erased.
  template <cell_position Position>
  static void destroy(transaction& tx, const Position& at) {
    if constexpr (!plain<T>) object_in(at.template read<cell_of<T>>(context_of(tx))).destroy(tx);
  }
};

}  // namespace estm::detail
