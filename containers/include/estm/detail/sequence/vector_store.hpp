#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/sequence/index_position.hpp>

#include <array>
#include <bit>
#include <cstddef>
#include <memory>
#include <span>
#include <tuple>
#include <utility>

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
    const auto [element, depends_on_size] = search(attempt, [&] {
      const directory& piles = drafts::see(attempt, *directory_);
      void* found =
          index < piles.capacity() ? drafts::see(attempt, piles.chunk_of(index))[index % chunk_size] : nullptr;
      const bool by_size = found == nullptr || (!drafts::is_blank(attempt) && is_appended(attempt, index));
      if (by_size) std::ignore = see(attempt, *size_);
      if (found != nullptr && !is_created(attempt, as_handle(found))) std::ignore = see(attempt, as_handle(found));
      return std::pair(found, by_size);
    });
    // Until the attempt depends on the element, nothing stops the snapshot from moving past its erasure.
    if (element != nullptr) depend_on(attempt, as_handle(element));
    if (depends_on_size) depend_on(attempt, handles::of(*size_));
    return element;
  }

  // The pointers from `index` to the end of its chunk, some of them null, for as long as a hint lasts and the draft
  // stays blank. Empty if there are none to be had so.
  [[nodiscard]] std::span<void* const> run_from(context& attempt, std::size_t index) const;

  [[nodiscard]] std::size_t size(context& attempt) const {
    const std::size_t committed = read_committed(attempt, *size_);
    return drafts::is_blank(attempt) ? committed : drafts::see(attempt, *size_);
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

  // Pile p owns 2^p chunks and never changes, so versions of the directory share it. Its chunks exist for every
  // snapshot, and are empty in each whose directory lacks the pile.
  using pile = std::shared_ptr<shared<chunk>*[]>;

  struct directory {
    std::shared_ptr<pile[]> piles;  // Shared in the same way.
    std::size_t pile_count = 0;

    static std::size_t capacity_of(std::size_t piles) noexcept { return ((std::size_t{1} << piles) - 1) * chunk_size; }
    static std::size_t piles_for(std::size_t count) noexcept {
      return static_cast<std::size_t>(std::bit_width((count + chunk_size - 1) / chunk_size));
    }
    [[nodiscard]] std::size_t capacity() const noexcept { return capacity_of(pile_count); }
    [[nodiscard]] directory resized(std::size_t count) const;

    [[nodiscard]] shared<chunk>& chunk_of(std::size_t index) const noexcept {
      const std::size_t number = (index / chunk_size) + 1;
      const auto which = static_cast<std::size_t>(std::bit_width(number)) - 1;
      return *piles.get()[which].get()[number - (std::size_t{1} << which)];
    }
  };

  // NOLINTBEGIN(cppcoreguidelines-virtual-class-destructor): they are final.
  class appending;
  class replacing;
  class resizing;
  // NOLINTEND(cppcoreguidelines-virtual-class-destructor)

  [[nodiscard]] bool is_appended(context& attempt, std::size_t index) const;
  [[nodiscard]] void* peek_slot(context& attempt, std::size_t index) const;
  void replace(context& attempt, std::size_t first, std::size_t last, std::span<void* const> elements);

  [[nodiscard]] static pile make_pile(context& attempt, std::size_t number);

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
  using run = std::span<void* const>;

 public:
  using index_position::index_position;

  [[nodiscard]] const version* read(context& attempt) const {
    const run* known = run_.in(attempt);
    if (known != nullptr && drafts::is_blank(attempt) && known->front() != nullptr) [[likely]] {
      if (const version* seen = try_read(attempt, as_handle(known->front()))) return seen;
    }
    return read_by_index(*this, attempt);
  }

  void next(context& attempt) {
    index_position::next(attempt);
    if (run* known = run_.in(attempt); known != nullptr && known->size() != 1) [[likely]] {
      *known = known->subspan(1);
    } else if (const run next = body().run_from(attempt, static_cast<std::size_t>(index())); !next.empty()) {
      run_ = {attempt, next};
    } else {
      run_.forget();
    }
  }

  void previous(context& /*attempt*/) noexcept { advance(-1); }

  void advance(std::ptrdiff_t steps) noexcept {
    index_position::advance(steps);
    run_.forget();
  }

  friend bool operator==(const vector_position& a, const vector_position& b) noexcept {
    return a.index() == b.index() && a.subject() == b.subject();
  }

 private:
  [[gnu::noinline]] static const version* read_by_index(index_position at, context& attempt) {
    return detail::read(attempt, as_handle(at.element(attempt)));
  }

  hint<run> run_;  // Never empty.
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
