#pragma once

#include <estm/detail/memory/prefetch.hpp>
#include <estm/tm_traits.hpp>

#include <array>
#include <cstddef>
#include <new>

namespace estm::detail {

// Bounded free lists in front of the allocator, for one thread at a time. A block may go back to any pool.
class pool {
 public:
  // Keeps nothing until open() is called.
  constexpr pool() = default;
  pool(const pool&) = delete;
  pool& operator=(const pool&) = delete;

  void open() noexcept;

  // Returns all that is kept to the allocator.
  void trim() noexcept;

  // Null if no such block is kept.
  template <std::size_t Size, std::size_t Alignment>
  [[nodiscard]] void* try_allocate() noexcept {
    if constexpr (is_pooled(Size, Alignment)) {
      shelf& from = std::get<shelf_of(Size)>(shelves_);
      if (free_block* block = from.first) [[likely]] {
        from.first = block->next;
        ++from.room;
        // The next block has held a version, so other cores may still have its lines.
        if constexpr (Size > 2 * cache_line) prefetch_to_write<Size>(from.first);
        return block;
      }
    }
    return nullptr;
  }

  template <std::size_t Size, std::size_t Alignment>
  [[nodiscard]] void* allocate() {
    void* const kept = try_allocate<Size, Alignment>();
    return kept != nullptr ? kept : allocate_block(round_up(Size, step), Alignment);
  }

  template <std::size_t Size, std::size_t Alignment>
  void free(void* block) noexcept {
    if constexpr (is_pooled(Size, Alignment)) {
      shelf& to = std::get<shelf_of(Size)>(shelves_);
      if (to.room != 0) [[likely]] {
        to.first = ::new (block) free_block{to.first};
        --to.room;
        return;
      }
    }
    free_to_allocator(block, round_up(Size, step), Alignment);
  }

  template <class T>
  [[nodiscard]] void* allocate_for() {
    return allocate<sizeof(T), alignof(T)>();
  }

  template <class T>
  void free_for(void* block) noexcept {
    free<sizeof(T), alignof(T)>(block);
  }

 private:
  static constexpr std::size_t step = 16;
  static constexpr std::size_t largest = 1024;

  struct free_block {
    free_block* next;
  };

  struct shelf {
    free_block* first = nullptr;
    std::size_t room = 0;
  };

  static constexpr bool is_pooled(std::size_t size, std::size_t alignment) {
    return size <= largest && alignment <= cache_line;
  }
  static constexpr std::size_t shelf_of(std::size_t size) { return (size - 1) / step; }

  // A block is aligned to the largest power of two that divides its size, up to a cache line, so that all blocks of
  // one size are alike.
  static void* allocate_block(std::size_t size, std::size_t alignment);
  static void free_to_allocator(void* block, std::size_t size, std::size_t alignment) noexcept;

  std::array<shelf, largest / step> shelves_{};
};

// For work outside a transaction. It is never opened, so never written, and any thread may use it.
extern constinit pool unpooled;

}  // namespace estm::detail
