#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/sequence/chunk_table.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

namespace estm::detail {

class chunk_edits;

enum class purpose : std::uint8_t { to_read, to_write };

// Whether cells come and go at the front too. If not, the first is at zero, and nothing depends on the front.
enum class front_kind : std::uint8_t { fixed, moving };

// A vector, array or deque as an attempt sees it: the committed chunks, and the attempt's edits over them.
//
// Using a cell depends on that cell alone, with its presence. Appending depends on nothing, and any other change on the
// ends that it needs.
class chunk_body : public chunk_state {
 public:
  chunk_body(group_state& its_group, const parts_type& its_chunks, element_disposer dispose, front_kind kind)
      : chunk_state(its_group, its_chunks, dispose), kind_(kind) {}

  // Reads or opens the cell. Null if there is none, and the attempt then depends on the ends.
  template <class Cell, purpose Purpose>
  [[nodiscard, gnu::flatten]] std::byte* touch(context& attempt, coordinate cell) const {
    using chunk = chunk_of<Cell>;
    const auto part = static_cast<std::size_t>(cell) % chunk::part_count;
    const chunk_table* chunks = drafts::is_blank(attempt) ? try_see(attempt, *table) : nullptr;
    const coordinate number = cell >> std::countr_zero(chunk::part_count);
    if (chunks == nullptr || !chunks->has(number)) [[unlikely]]
      return touch_slowly(attempt, cell, Purpose);
    handle* const home = &chunks->at(number);
    const version* const seen = try_see_unwritten(attempt, *home);
    if (seen == nullptr || (storage<chunk>::value(seen).present.back() & parts_from(part)) == 0) [[unlikely]]
      return touch_again(attempt, cell, *home, Purpose);
    const touched_parts found = Purpose == purpose::to_read
                                    ? read_seen_parts(attempt, *home, parts_from(part), seen)
                                    : open_seen_parts(attempt, *home, type_with_parts<chunk>, parts_from(part), seen);
    return storage<chunk>::value(found.shown).bytes.data() + (part * sizeof(Cell));
  }

  // A window on the cell and its neighbours, in which the cell has been touched. It is empty if there is no such cell.
  [[nodiscard]] window window_at(context& attempt, coordinate cell, purpose use) const;

  [[nodiscard]] coordinate begin(context& attempt) const {
    return kind_ == front_kind::fixed ? 0 : moving_begin(attempt);
  }
  [[nodiscard]] coordinate end(context& attempt) const;
  [[nodiscard]] bool has(context& attempt, coordinate cell) const;
  [[nodiscard]] bool empty(context& attempt) const;
  [[nodiscard]] std::size_t capacity(context& attempt) const;

  // A looker for the size. The attempt has read the ends that it knows.
  struct size_sight {
    std::size_t operator()(observer& committed) const;

    const chunk_body* body;
    std::optional<coordinate> low;
    std::optional<coordinate> high;
    coordinate own;
  };

  [[nodiscard]] size_sight look_at_size(context& attempt) const noexcept;

  // Each of these does all or nothing, and the first two return the new cell.
  std::byte* append(context& attempt, const void* cell, const void* noted_for);
  std::byte* prepend(context& attempt, const void* cell);
  void pop_front(context& attempt);  // These two follow a has() that found the cell.
  void pop_back(context& attempt);
  void reserve(context& attempt, std::size_t count);
  void shrink_to_fit(context& attempt);

  // append() notes its edits with the attempt's windows, and this spares the next the search for them.
  static std::byte* append_again(context& attempt, chunk_edits& own, const void* cell);

  // These may throw half-way, so their callers hold a savepoint. The first two return the coordinate of the first new
  // cell, or of the one after the last erased.
  coordinate insert(context& attempt, coordinate at, std::span<const std::byte> cells);
  coordinate erase(context& attempt, coordinate first, coordinate last);
  void erase(context& attempt, std::span<const coordinate> ascending);

 private:
  // Where a cell is, and which of its neighbours lie beside it.
  struct place {
    handle* chunk = nullptr;
    std::size_t part = 0;
    part_mask run = 0;
    bool is_scratch = false;
  };

  [[nodiscard]] place locate(context& attempt, coordinate cell, bool wants_run) const;
  [[nodiscard]] place locate_committed(context& attempt, coordinate cell) const;
  [[nodiscard]] touched_parts touch(context& attempt, const place& at, purpose use) const;
  [[nodiscard]] std::byte* touch_again(context& attempt, coordinate cell, handle& home, purpose use) const;
  [[nodiscard]] std::byte* touch_slowly(context& attempt, coordinate cell, purpose use) const;
  [[nodiscard]] coordinate moving_begin(context& attempt) const;
  void prefetch_after(coordinate cell) const noexcept;
  void check_range(context& attempt, coordinate first, coordinate last) const;

  [[nodiscard]] chunk_edits* edits_if_any(context& attempt) const noexcept;
  [[nodiscard]] chunk_edits& edits(context& attempt);

  front_kind kind_;
};

class chunk_position {
 public:
  chunk_position() = default;
  chunk_position(const chunk_body& body, coordinate cell) noexcept : body_(&body), cell_(cell) {}

  template <class Cell>
  [[nodiscard]] const std::byte* read(context& attempt) const {
    return check(body_->touch<Cell, purpose::to_read>(attempt, cell_));
  }

  template <class Cell>
  [[nodiscard]] std::byte* open(context& attempt) const {
    return check(body_->touch<Cell, purpose::to_write>(attempt, cell_));
  }

  template <class Cell, bool Writes>
  [[gnu::always_inline]] void turn(window_table::pass& kept) const noexcept {
    kept.turn_to(Writes, cell_ >> std::countr_zero(chunk_of<Cell>::part_count));
  }

  template <class Cell>
  [[nodiscard]] bool starts_a_window() const noexcept {
    return static_cast<std::size_t>(cell_) % chunk_of<Cell>::part_count == 0;
  }

  // As read() or open(), through a pass that has been turned to this position. It must stay small enough for an
  // algorithm's comparison to be inlined.
  template <class Cell, bool Writes>
  [[nodiscard, gnu::always_inline]] std::byte* touch_through(window_table::pass kept, const binding& tx) const {
    constexpr purpose use = Writes ? purpose::to_write : purpose::to_read;
    return (kept.is_at(Writes, cell_) ? kept.shown() : open_window<use>(kept, tx, *this))
        .template touch<sizeof(Cell)>(cell_);
  }

  [[nodiscard]] const void* subject() const noexcept { return body_; }
  [[nodiscard]] std::ptrdiff_t index() const noexcept { return cell_; }

  void next(context& /*attempt*/) noexcept { ++cell_; }
  void previous(context& /*attempt*/) noexcept { --cell_; }
  void advance(std::ptrdiff_t steps) noexcept { cell_ += steps; }

  friend bool operator==(const chunk_position& a, const chunk_position& b) noexcept {
    return a.cell_ == b.cell_ && a.body_ == b.body_;
  }

 private:
  [[noreturn]] static void fail_outside();
  static std::byte* check(std::byte* cell) { return cell != nullptr ? cell : (fail_outside(), nullptr); }

  // It takes copies, which lets an iterator stay in registers.
  template <purpose Purpose>
  static const window& open_window(window_table::pass kept, binding tx, chunk_position at);

  const chunk_body* body_ = nullptr;
  coordinate cell_ = 0;
};

template <front_kind Kind>
class chunk_store : public swappable<chunk_body> {
 public:
  using position = chunk_position;

  template <class Cell>
  chunk_store(group_state& its_group, std::type_identity<Cell> /*cells*/, element_disposer dispose_element)
      : swappable(its_group, type_with_parts<chunk_of<Cell>>, dispose_element, Kind) {}

  [[nodiscard]] position begin(context& attempt) const {
    const chunk_body& in = body(attempt);
    return {in, Kind == front_kind::fixed ? 0 : in.begin(attempt)};
  }

  [[nodiscard]] position end(context& attempt) const {
    const chunk_body& in = body(attempt);
    return {in, in.end(attempt)};
  }

  [[nodiscard]] std::optional<position> first(context& attempt) const {
    return if_any(attempt, begin(attempt).index());
  }
  [[nodiscard]] std::optional<position> last(context& attempt) const {
    return if_any(attempt, end(attempt).index() - 1);
  }

  [[nodiscard]] std::size_t size(context& attempt) const {
    return static_cast<std::size_t>(end(attempt).index() - begin(attempt).index());
  }
  [[nodiscard]] bool empty(context& attempt) const { return body(attempt).empty(attempt); }
  [[nodiscard]] auto look_at_size(context& attempt) const { return body(attempt).look_at_size(attempt); }

  std::byte* append(context& attempt, const void* cell) {
    auto* const known = static_cast<chunk_edits*>(windows_in(attempt).recall(this));
    return known != nullptr ? chunk_body::append_again(attempt, *known, cell)
                            : body(attempt).append(attempt, cell, this);
  }
  std::byte* prepend(context& attempt, const void* cell) { return body(attempt).prepend(attempt, cell); }
  void erase_first(context& attempt, position /*first*/) { body(attempt).pop_front(attempt); }
  void erase_last(context& attempt, position /*last*/) { body(attempt).pop_back(attempt); }

  position insert(context& attempt, position at, std::span<const std::byte> cells) {
    chunk_body& in = holding(attempt, at);
    return {in, in.insert(attempt, at.index(), cells)};
  }

  position erase(context& attempt, position first, position last) {
    holding(attempt, last);
    chunk_body& in = holding(attempt, first);
    return {in, in.erase(attempt, first.index(), last.index())};
  }

  // The first cells, for a container that no transaction can reach.
  void found(context& /*attempt*/, std::span<const std::byte> cells) {
    chunk_body& in = unshared_body();
    in.reserve_unshared(cells.size() / in.type->part_size);
    for (std::size_t at = 0; at != cells.size(); at += in.type->part_size) in.append_unshared(&cells[at]);
  }

 private:
  [[nodiscard]] std::optional<position> if_any(context& attempt, coordinate cell) const {
    const chunk_body& in = body(attempt);
    return in.has(attempt, cell) ? std::optional(position(in, cell)) : std::nullopt;
  }

  chunk_body& holding(context& attempt, position at) const {
    chunk_body& in = body(attempt);
    if (at.subject() != &in) fail_not_a_position();
    return in;
  }
};

}  // namespace estm::detail
