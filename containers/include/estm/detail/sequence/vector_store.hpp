#pragma once

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/meaning/drafts.hpp>
#include <estm/detail/memory/ownership.hpp>
#include <estm/detail/sequence/index_position.hpp>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <tuple>
#include <vector>

namespace estm::detail {

// Pointers to a vector's elements, in small chunks. The chunks are listed in piles that double in length, so an index
// finds its chunk in constant time, and growing adds a pile and moves nothing.
//
// The chunks, the directory and the size change by deferred operations, so appends commute. Any other change reads the
// committed size first. Looking up an index depends on `order_`, which is written by whatever moves elements to other
// indices, and on the element itself, which erasing destroys.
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
      drafts::update(attempt);
      const directory* piles = drafts::peek(attempt, *directory_);
      if (piles == nullptr) continue;
      if (index < piles->capacity()) {
        const chunk* pointers = drafts::peek(attempt, piles->chunk_of(index));
        if (pointers == nullptr) continue;
        if (void* element = (*pointers)[index % chunk_size]) {
          // Until the attempt depends on the element, nothing stops the snapshot from moving past its erasure.
          if (attempt.try_read(*static_cast<const handle*>(element)) == nullptr) continue;
          if (drafts::is_blank(attempt) || is_index_fixed(attempt, index)) return element;
          continue;
        }
      }
      if (index >= size(attempt)) return nullptr;
    }
  }

  // The pointers from `index` to the end of its chunk, some of them null, for as long as the epoch lasts and the draft
  // stays blank. Empty if there are none to be had so.
  [[nodiscard]] std::span<void* const> run_from(context& attempt, std::size_t index) const;

  [[nodiscard]] std::size_t size(context& attempt) const {
    const std::size_t committed = read_committed(attempt, *size_);
    drafts::update(attempt);
    return drafts::is_blank(attempt) ? committed : drafts::read(attempt, *size_);
  }

  [[nodiscard]] std::size_t capacity(context& attempt) const;
  [[nodiscard]] bool empty(context& attempt) const;

  // These may throw half-way, so their callers hold a savepoint.
  void reserve(context& attempt, std::size_t count);
  void shrink_to_fit(context& attempt);
  void append(context& attempt, void* element);
  void insert(context& attempt, std::size_t at, std::span<void* const> elements);
  void erase(context& attempt, std::size_t first, std::size_t last);

  // Drops the elements at these ascending indices.
  void erase(context& attempt, std::span<const std::size_t> indices);

 private:
  static constexpr std::size_t chunk_size = 32;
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

  // NOLINTBEGIN(cppcoreguidelines-virtual-class-destructor): they are final.
  class appending;
  class replacing;
  class resizing;
  // NOLINTEND(cppcoreguidelines-virtual-class-destructor)

  bool is_index_fixed(context& attempt, std::size_t index) const;
  [[nodiscard]] void* peek_slot(context& attempt, std::size_t index) const;
  void replace(context& attempt, std::size_t first, std::size_t last, std::span<void* const> elements);

  // These work on the draft.
  void*& slot(context& attempt, std::size_t index);
  void grow(context& attempt, std::size_t count);
  void shrink(context& attempt);
  void rewrite(context& attempt, std::size_t at, std::size_t removed, std::span<void* const> inserted);

  group_state* group_;
  element_disposer dispose_element_;
  fixture<directory> directory_;
  fixture<std::size_t> size_;
  fixture<nothing> order_;
};

// An index that remembers, while it is being incremented, the rest of its chunk.
class vector_position : public index_position<vector_body> {
 public:
  using index_position::index_position;

  [[nodiscard]] const version* read(context& attempt) const {
    if (run_ != run_end_ && context_ == &attempt && epoch_ == attempt.epoch() && drafts::is_blank(attempt) &&
        *run_ != nullptr) [[likely]] {
      if (const version* seen = attempt.try_read(*static_cast<const handle*>(*run_))) return seen;
    }
    return read_by_index(*this, attempt);
  }

  void next(context& attempt) {
    index_position::next(attempt);
    if (run_ != run_end_ && ++run_ != run_end_) [[likely]]
      return;
    const std::span<void* const> run = body().run_from(attempt, static_cast<std::size_t>(index()));
    run_ = run.data();
    run_end_ = run_ + run.size();
    context_ = &attempt;
    epoch_ = attempt.epoch();
  }

  void previous(context& /*attempt*/) noexcept { advance(-1); }

  void advance(std::ptrdiff_t steps) noexcept {
    index_position::advance(steps);
    run_ = run_end_;
  }

  friend bool operator==(const vector_position& a, const vector_position& b) noexcept {
    return a.index() == b.index() && a.subject() == b.subject();
  }

 private:
  [[gnu::noinline]] static const version* read_by_index(index_position at, context& attempt) {
    return attempt.read(*static_cast<const handle*>(at.element(attempt)));
  }

  void* const* run_ = nullptr;
  void* const* run_end_ = nullptr;
  const context* context_ = nullptr;
  std::uint64_t epoch_ = 0;
};

class vector_store : public swappable<vector_body> {
 public:
  using position = vector_position;

  using swappable::swappable;

  [[nodiscard]] position begin(context& attempt) const { return {body(attempt), 0}; }
  [[nodiscard]] position end(context& attempt) const { return {body(attempt), size(attempt)}; }
  [[nodiscard]] void* first(context& attempt) const { return body(attempt).find(attempt, 0); }
  [[nodiscard]] void* last(context& attempt) const { return body(attempt).find(attempt, size(attempt) - 1); }
  [[nodiscard]] std::size_t size(context& attempt) const { return body(attempt).size(attempt); }
  [[nodiscard]] bool empty(context& attempt) const { return body(attempt).empty(attempt); }

  void append(context& attempt, void* element) { body(attempt).append(attempt, element); }
  position insert(context& attempt, position at, std::span<void* const> elements);
  position erase(context& attempt, position first, position last);

 private:
  std::size_t index_of(context& attempt, position at) const;
};

}  // namespace estm::detail
