#pragma once

#include <estm/tm_traits.hpp>

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <type_traits>
#include <utility>

namespace estm::detail {

// Memory for small records that all end together. It keeps its first block from one use to the next.
class arena {
 public:
  arena();
  arena(const arena&) = delete;
  arena& operator=(const arena&) = delete;
  ~arena();

  template <std::destructible T, class... Args>
    requires std::constructible_from<T, Args...>
  T& make(Args&&... args) {
    if constexpr (std::is_trivially_destructible_v<T>) {
      return *::new (allocate(sizeof(T), alignof(T))) T(std::forward<Args>(args)...);
    } else {
      auto& record = make<finalizer>();
      T* made = ::new (allocate(sizeof(T), alignof(T))) T(std::forward<Args>(args)...);
      record = {finalizers_, made, [](void* object) noexcept { std::destroy_at(static_cast<T*>(object)); }};
      finalizers_ = &record;
      plain_ = false;
      return *made;
    }
  }

  [[nodiscard]] std::span<void*> make_pointers(std::size_t count) {
    auto* first = static_cast<void**>(allocate(count * sizeof(void*), alignof(void*)));
    std::uninitialized_default_construct_n(first, count);
    return {first, count};
  }

  [[nodiscard]] bool has_destructors() const noexcept { return finalizers_ != nullptr; }

  // Whether clear() has no more to do than rewind().
  [[nodiscard]] bool is_plain() const noexcept { return plain_; }
  void rewind() noexcept { next_ = first_; }
  void clear() noexcept;

 private:
  struct finalizer {
    finalizer* earlier = nullptr;
    void* object = nullptr;
    void (*run)(void*) noexcept = nullptr;
  };

  struct block;

  void* allocate(std::size_t size, std::size_t alignment) {
    const std::uintptr_t start = alignment <= alignof(void*) ? next_ : round_up(next_, alignment);
    const std::uintptr_t end = start + round_up(size, alignof(void*));
    if (end > limit_) [[unlikely]]
      return allocate_in_new_block(size, alignment);
    next_ = end;
    return std::bit_cast<void*>(start);
  }

  void* allocate_in_new_block(std::size_t size, std::size_t alignment);
  void add_block(std::size_t size);

  std::uintptr_t next_ = 0;
  std::uintptr_t limit_ = 0;
  std::uintptr_t first_ = 0;
  bool plain_ = true;
  block* newest_ = nullptr;
  finalizer* finalizers_ = nullptr;
};

}  // namespace estm::detail
