#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace estm::detail {

// The array behind each log. Inline code and the compiled library both use it, so it cannot be a std::vector, whose
// layout changes with a program's debugging flags.
template <class T>
  requires std::is_trivially_copyable_v<T>
class buffer {
 public:
  buffer() = default;
  buffer(buffer&& other) noexcept { *this = std::move(other); }
  ~buffer() { ::operator delete(first_); }

  buffer& operator=(buffer&& other) noexcept {
    for (const auto end : {&buffer::first_, &buffer::next_, &buffer::limit_}) std::swap(this->*end, other.*end);
    return *this;
  }

  [[nodiscard]] T* begin() const noexcept { return first_; }
  [[nodiscard]] T* end() const noexcept { return next_; }
  [[nodiscard]] T& operator[](std::size_t index) const noexcept { return first_[index]; }
  [[nodiscard]] T& back() const noexcept { return next_[-1]; }

  [[nodiscard]] bool empty() const noexcept { return next_ == first_; }
  [[nodiscard]] bool is_full() const noexcept { return next_ == limit_; }
  [[nodiscard]] std::size_t size() const noexcept { return static_cast<std::size_t>(next_ - first_); }
  [[nodiscard]] std::size_t capacity() const noexcept { return static_cast<std::size_t>(limit_ - first_); }

  T& push_into_room(const T& value) noexcept { return *::new (static_cast<void*>(next_++)) T(value); }

  T& push(const T& value) {
    if (is_full()) reserve(std::max<std::size_t>(2 * size(), 16));
    return push_into_room(value);
  }

  T pop() noexcept { return *--next_; }
  void truncate(std::size_t count) noexcept { next_ = first_ + count; }
  void clear() noexcept { next_ = first_; }

  [[gnu::noinline]] void reserve(std::size_t count) {
    if (count <= capacity()) return;
    T* const grown = static_cast<T*>(::operator new(count * sizeof(T)));
    next_ = std::uninitialized_copy(first_, next_, grown);
    ::operator delete(first_);
    first_ = grown;
    limit_ = grown + count;
  }

  // As clear(), and gives back the memory of an unusually large transaction. More is kept while it is well used.
  void reset() noexcept {
    constexpr std::size_t always_kept = std::size_t{256} * 1024 / sizeof(T);
    if (capacity() > always_kept) [[unlikely]]
      reset(std::min(8 * size(), 4 * always_kept));
    clear();
  }

  void reset(std::size_t most_kept) noexcept {
    if (capacity() > most_kept) {
      ::operator delete(first_);
      first_ = limit_ = nullptr;
    }
    clear();
  }

 private:
  T* first_ = nullptr;
  T* next_ = nullptr;
  T* limit_ = nullptr;
};

}  // namespace estm::detail
