#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace estm::detail {

// Where a cell lies in a vector, array or deque. A vector's first is at zero, and a deque's goes down as it grows.
using coordinate = std::ptrdiff_t;

// A run of chunks, each an object whose parts are cells. A cell is present if the sequence has an element there.
struct chunk_table {
  [[nodiscard]] bool has(coordinate number) const noexcept { return static_cast<std::size_t>(number - first) < count; }
  [[nodiscard]] handle& at(coordinate number) const noexcept { return *chunks.get()[number - first]; }
  [[nodiscard]] handle* find(coordinate number) const noexcept { return has(number) ? &at(number) : nullptr; }

  [[nodiscard]] coordinate end() const noexcept { return first + static_cast<coordinate>(count); }

  coordinate first = 0;
  std::size_t count = 0;
  std::shared_ptr<handle*[]> chunks;  // Never changed, so versions share it.
};

// The committed state of a vector, array or deque. Opening a cell writes its chunk. All else changes only while an
// attempt commits: see chunk_edits.
struct chunk_state {
  chunk_state(group_state& its_group, const parts_type& its_chunks, element_disposer dispose);
  chunk_state(const chunk_state&) = delete;
  chunk_state& operator=(const chunk_state&) = delete;
  ~chunk_state();

  [[nodiscard]] coordinate number_of(coordinate cell) const noexcept { return cell >> shift; }
  [[nodiscard]] std::size_t part_of(coordinate cell) const noexcept {
    return static_cast<std::size_t>(cell) & (type->part_count - 1);
  }

  // For one that no transaction can reach. The first is for an empty one, and makes the room that appending needs.
  void reserve_unshared(std::size_t count);
  void append_unshared(const void* cell) noexcept;
  void truncate_unshared(std::size_t count) noexcept;

  group_state* group;
  const parts_type* type;
  int shift;
  element_disposer dispose_element;  // Null if the cells are the elements.
  fixture<chunk_table> table;
  fixture<coordinate> front;
  fixture<coordinate> back;  // Just past the last cell.
};

}  // namespace estm::detail
