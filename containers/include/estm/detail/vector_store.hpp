#pragma once

#include <estm/detail/access.hpp>
#include <estm/detail/container.hpp>
#include <estm/detail/ownership.hpp>

#include <array>
#include <bit>
#include <cstddef>
#include <memory>
#include <span>
#include <tuple>
#include <vector>

namespace estm::detail {

// Pointers to a vector's elements, in small chunks. The chunks are listed in piles that double in length, so an index
// finds its chunk in constant time, and growing adds a pile and moves nothing.
//
// Looking up an index does not depend on the chunk or the size, which appends change. It depends on `order_`, which is
// written by whatever moves elements to other indices, and on the element itself, which erasing destroys.
class vector_body {
 public:
  vector_body(group_state& group, element_disposer dispose_element);
  vector_body(const vector_body&) = delete;
  vector_body& operator=(const vector_body&) = delete;
  ~vector_body();

  // Null if the index is out of range; the attempt then depends on the size.
  [[nodiscard]] void* find(context& attempt, std::size_t index) const {
    std::ignore = read(attempt, *order_);
    for (;;) {
      const directory* piles = peek(attempt, *directory_);
      if (piles == nullptr) continue;
      if (index < piles->capacity()) {
        const chunk* pointers = peek(attempt, piles->chunk_of(index));
        if (pointers == nullptr) continue;
        if (void* element = (*pointers)[index % chunk_size]) {
          // Until the attempt depends on the element, nothing stops the snapshot from moving past its erasure.
          if (attempt.try_read(*static_cast<const handle*>(element)) == nullptr) continue;
          return element;
        }
      }
      if (index >= size(attempt)) return nullptr;
    }
  }

  [[nodiscard]] std::size_t size(context& attempt) const { return read(attempt, *size_); }
  [[nodiscard]] std::size_t capacity(context& attempt) const { return read(attempt, *directory_).capacity(); }
  [[nodiscard]] bool empty(context& attempt) const;

  // These may throw half-way, so their callers hold a savepoint.
  void reserve(context& attempt, std::size_t count);
  void shrink_to_fit(context& attempt);
  void insert(context& attempt, std::size_t at, std::span<void* const> elements);
  void erase(context& attempt, std::size_t first, std::size_t last);

  // Drops the elements at these ascending indices.
  void erase(context& attempt, std::span<const std::size_t> indices);

 private:
  static constexpr std::size_t chunk_size = 16;
  using chunk = std::array<void*, chunk_size>;

  struct directory {
    // Pile p lists 2^p chunks and never changes, so versions of the directory share it.
    std::vector<std::shared_ptr<shared<chunk>*[]>> piles;

    static std::size_t capacity_of(std::size_t piles) noexcept { return ((std::size_t{1} << piles) - 1) * chunk_size; }
    [[nodiscard]] std::size_t capacity() const noexcept { return capacity_of(piles.size()); }

    [[nodiscard]] shared<chunk>& chunk_of(std::size_t index) const noexcept {
      const std::size_t number = (index / chunk_size) + 1;
      const auto pile = static_cast<std::size_t>(std::bit_width(number)) - 1;
      return *piles[pile].get()[number - (std::size_t{1} << pile)];
    }
  };

  void*& slot(context& attempt, std::size_t index);
  void truncate(context& attempt, std::size_t count);

  group_state* group_;
  element_disposer dispose_element_;
  fixture<directory> directory_;
  fixture<std::size_t> size_;
  fixture<nothing> order_;
};

class vector_store : public swappable<vector_body> {
 public:
  class position {
   public:
    position() = default;

    [[nodiscard]] void* element(context& attempt) const {
      void* found = body_->find(attempt, static_cast<std::size_t>(index_));
      if (found == nullptr) misuse("an index or iterator is outside the vector; check size() first, or use at()");
      return found;
    }

    void next(context& /*attempt*/) noexcept { ++index_; }
    void previous(context& /*attempt*/) noexcept { --index_; }
    void advance(std::ptrdiff_t steps) noexcept { index_ += steps; }
    [[nodiscard]] std::ptrdiff_t index() const noexcept { return index_; }

    friend bool operator==(const position&, const position&) = default;

   private:
    friend class vector_store;
    position(const vector_body& body, std::size_t index) noexcept
        : body_(&body), index_(static_cast<std::ptrdiff_t>(index)) {}

    const vector_body* body_ = nullptr;
    std::ptrdiff_t index_ = 0;
  };

  using swappable::swappable;

  [[nodiscard]] position begin(context& attempt) const { return {body(attempt), 0}; }
  [[nodiscard]] position end(context& attempt) const { return {body(attempt), size(attempt)}; }
  [[nodiscard]] void* first(context& attempt) const { return body(attempt).find(attempt, 0); }
  [[nodiscard]] void* last(context& attempt) const { return body(attempt).find(attempt, size(attempt) - 1); }
  [[nodiscard]] std::size_t size(context& attempt) const { return body(attempt).size(attempt); }
  [[nodiscard]] bool empty(context& attempt) const { return body(attempt).empty(attempt); }

  position insert(context& attempt, position at, std::span<void* const> elements);
  position erase(context& attempt, position first, position last);

 private:
  std::size_t index_of(context& attempt, position at) const;
};

}  // namespace estm::detail
