#pragma once

// Keeping large values off the stack.

#include <concepts>
#include <memory>
#include <new>
#include <optional>
#include <type_traits>
#include <utility>

namespace estm::detail {

template <class T>
concept is_large = sizeof(T) > 1024;

// GCC loses track of whether a nested optional is set, and would warn in the user's program.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

// Like std::optional, but a large value lies on the heap.
template <std::destructible T>
class held {
 public:
  template <class... Args>
    requires std::constructible_from<T, Args...>
  void emplace(Args&&... args) {
    if constexpr (is_large<T>) {
      value_ = std::make_unique<T>(std::forward<Args>(args)...);
    } else {
      value_.emplace(std::forward<Args>(args)...);
    }
  }

  template <std::invocable Make>
  [[gnu::always_inline]] void emplace_result(Make make) {
    if constexpr (is_large<T>) {
      value_.reset(new T(make()));
    } else {
      value_.emplace(make());
    }
  }

  [[nodiscard]] static held value_initialized() {
    held made;
    made.emplace();
    return made;
  }

  void reset() noexcept { value_.reset(); }
  [[nodiscard]] T& operator*() noexcept { return *value_; }

 private:
  std::conditional_t<is_large<T>, std::unique_ptr<T>, std::optional<T>> value_;
};

#pragma GCC diagnostic pop

template <std::destructible T, std::invocable<void*> Use>
[[gnu::noinline]] void with_room_on_stack(Use& use) noexcept {
  alignas(T) std::byte room[sizeof(T)];
  use(room);
}

// Calls `use` with room for a T, where nothing may fail. A large one comes to the stack only if memory has run out.
template <std::destructible T, std::invocable<void*> Use>
void with_room_for(Use use) noexcept {
  if constexpr (!is_large<T>) {
    alignas(T) std::byte room[sizeof(T)];
    use(room);
  } else if (void* room = ::operator new(sizeof(T), std::align_val_t{alignof(T)}, std::nothrow)) {
    use(room);
    ::operator delete(room, std::align_val_t{alignof(T)});
  } else {
    with_room_on_stack<T>(use);
  }
}

}  // namespace estm::detail
