#pragma once

#include <estm/detail/memory/buffer.hpp>
#include <estm/tm_traits.hpp>

#include <bit>
#include <concepts>
#include <cstdint>
#include <span>

namespace estm::detail {

// Memory for small records that all end together. It keeps its first few blocks from one use to the next.
class arena {
 public:
  arena() noexcept { rewind(); }
  ~arena();

  template <std::destructible T, class... Args>
    requires std::constructible_from<T, Args...>
  T& make(Args&&... args) {
    constexpr bool has_destructor = !std::is_trivially_destructible_v<T>;
    void* const room = allocate(sizeof(T), alignof(T));
    const std::size_t step = has_destructor ? (steps_.push({}), steps_.size() - 1) : 0;
    T* made = ::new (room) T(std::forward<Args>(args)...);
    if (has_destructor) steps_[step] = {made, [](void* object) noexcept { std::destroy_at(static_cast<T*>(object)); }};
    return *made;
  }

  template <class T>
    requires std::is_trivial_v<T>
  [[nodiscard]] std::span<T> make_array(std::size_t count) {
    return {::new (allocate(count * sizeof(T), alignof(T))) T[count], count};
  }

  // For a record with no destructor. Null if the present block is too full.
  [[nodiscard]] void* try_allocate(std::size_t size, std::size_t alignment) noexcept {
    const std::uintptr_t start = alignment <= alignof(void*) ? next_ : round_up(next_, alignment);
    const std::uintptr_t end = start + round_up(size, alignof(void*));
    if (end > limit_) [[unlikely]]
      return nullptr;
    next_ = end;
    if (start == 0) __builtin_unreachable();
    return std::bit_cast<void*>(start);
  }

  // Whether clear() has no more to do than rewind(), and so runs no destructor.
  [[nodiscard]] bool is_plain() const noexcept { return steps_.empty(); }
  [[nodiscard]] bool is_unused() const noexcept { return next_ == std::bit_cast<std::uintptr_t>(first_block_.data()); }
  void rewind() noexcept { next_ = std::bit_cast<std::uintptr_t>(first_block_.data()); }
  void clear() noexcept;

 private:
  // Destroys a record or frees a block, unless it is empty.
  struct final_step {
    void* object;
    void (*run)(void*) noexcept;
  };

  void* allocate(std::size_t size, std::size_t alignment) {
    void* const room = try_allocate(size, alignment);
    return room != nullptr ? room : allocate_in_new_block(size, alignment);
  }

  [[gnu::cold]] void* allocate_in_new_block(std::size_t size, std::size_t alignment);

  static constexpr std::size_t block_size = 8192;
  static constexpr std::size_t later_block_size = 8 * block_size;

  std::uintptr_t next_;
  std::uintptr_t limit_ = std::bit_cast<std::uintptr_t>(&first_block_) + block_size;
  buffer<final_step> steps_;
  std::array<void*, 4> kept_blocks_{};  // Owned. Freeing them after each use would have the allocator trim its heap.
  std::size_t kept_in_use_ = 0;
  std::array<void*, block_size / sizeof(void*)> first_block_;
};

}  // namespace estm::detail
