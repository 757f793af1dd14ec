#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/sequence/chunk_table.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace estm::detail {

// Where an element's cell is until the commit: at a committed coordinate, or among the attempt's scratch cells.
class source {
 public:
  source() = default;
  static source committed(coordinate cell) noexcept { return source(2 * cell); }
  static source scratch(coordinate serial) noexcept { return source((2 * serial) + 1); }

  [[nodiscard]] bool is_scratch() const noexcept { return (bits_ & 1) != 0; }
  [[nodiscard]] coordinate number() const noexcept { return bits_ >> 1; }
  [[nodiscard]] source plus(coordinate steps) const noexcept { return source(bits_ + (2 * steps)); }

  bool operator==(const source&) const = default;

 private:
  explicit source(coordinate bits) noexcept : bits_(bits) {}

  coordinate bits_;
};

// What one attempt has done to the order of a vector or deque. No cell moves before the commit, so references stay with
// their elements, and a commit to an element that is to move is no conflict.
//
// The attempt's sequence has three stretches. From `low` to `high` it is the committed one, cell for cell. Below and
// above those lie two stacks of sources, which grow outwards. Where the middle is used up, `low` and `high` move
// together, and eat into the bottom of a stack. Until the attempt needs `low` or `high`, it is whichever end is
// committed.
class chunk_edits {
 public:
  explicit chunk_edits(chunk_state& state) noexcept : state_(&state) {}

  // These make the attempt depend on an end.
  coordinate low(context& attempt);
  coordinate high(context& attempt);
  coordinate begin(context& attempt) { return low(attempt) - front_size(); }
  coordinate end(context& attempt) { return high(attempt) + back_size(); }

  [[nodiscard]] std::optional<coordinate> known_low() const noexcept { return now_.low; }
  [[nodiscard]] std::optional<coordinate> known_high() const noexcept { return now_.high; }
  [[nodiscard]] coordinate front_size() const noexcept { return std::ssize(front_) - now_.front_eaten; }
  [[nodiscard]] coordinate back_size() const noexcept { return std::ssize(back_) - now_.back_eaten; }

  // The sources of the upper stack, whose first is at `high`, and that of the cell so far below `low`.
  [[nodiscard]] std::span<const source> above() const noexcept {
    return std::span(back_).subspan(static_cast<std::size_t>(now_.back_eaten));
  }
  [[nodiscard]] source below(coordinate distance) const noexcept {
    return front_[static_cast<std::size_t>(now_.front_eaten + distance - 1)];
  }

  [[nodiscard]] handle& scratch_chunk(source cell) const noexcept {
    return *scratch_[static_cast<std::size_t>(state_->number_of(cell.number()))];
  }

  [[nodiscard]] bool shrinks() const noexcept { return now_.shrinks; }
  [[nodiscard]] std::size_t reserved() const noexcept { return now_.reserved; }

  // Copies a cell to scratch, where it is until one of the members below takes its source.
  source stage(context& attempt, const void* cell);
  [[nodiscard]] std::byte* last_staged() const noexcept { return last_staged_; }

  // Each of these does all or nothing.
  std::byte* append(context& attempt, const void* cell);  // Stages it too.
  void prepend(context& attempt, source cell);
  void set_capacity(context& attempt, std::size_t least, bool shrinks);

  // So do these, which need the cells to exist.
  void drop_front(context& attempt, coordinate count);
  void drop_back(context& attempt, coordinate count);

  // Makes the upper stack begin at this coordinate or before it, and then replaces or removes some of its sources.
  void lower_high_to(context& attempt, coordinate cell);
  void replace(context& attempt, coordinate first, coordinate last, std::span<const source> inserted);
  void remove(context& attempt, std::span<const coordinate> ascending);

 private:
  struct shape {
    std::optional<coordinate> low;
    std::optional<coordinate> high;
    coordinate front_eaten = 0;
    coordinate back_eaten = 0;
    std::size_t reserved = 0;
    bool shrinks = false;
    bool is_edited = false;
  };

  // NOLINTBEGIN(cppcoreguidelines-virtual-class-destructor): they are final.
  class step;
  class thinning;
  // NOLINTEND(cppcoreguidelines-virtual-class-destructor)

  void add_scratch(context& attempt);

  // Replaces sources of one stack, and logs how to undo that and the changes of shape that follow.
  step& splice(context& attempt, std::vector<source>& stack, coordinate at, coordinate removed,
               std::span<const source> inserted);

  chunk_state* state_;
  shape now_;
  std::vector<source> front_;
  std::vector<source> back_;

  std::vector<handle*> scratch_;
  coordinate staged_ = 0;  // No scratch cell is used twice, since a reference to it may remain.
  std::byte* last_staged_ = nullptr;

  // While windows stay open, no level has begun or ended and nothing else has been edited, so this can be lengthened.
  step* last_append_ = nullptr;
  std::uint64_t closings_at_append_ = 0;
};

// Carries the edits out in the draft, for a commit.
void write_out(context& attempt, const chunk_edits& edits, chunk_state& state);

}  // namespace estm::detail
