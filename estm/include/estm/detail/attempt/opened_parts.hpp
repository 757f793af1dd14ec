#pragma once

// The masks that an attempt keeps for its private versions of an object with parts. They lie in the header, which is
// unused until a version is published.

#include <estm/detail/object/handle.hpp>

#include <bit>

namespace estm::detail::opened_parts {

// In the private copy: the parts that are open for writing, and those that undone levels had opened.

inline void start(version& copy, part_mask parts) noexcept { copy = {parts, nullptr}; }
inline part_mask& now(version& copy) noexcept { return copy.written; }
inline part_mask ever(const version& copy) noexcept { return copy.written | std::bit_cast<part_mask>(copy.previous); }

inline void undo_to(version& copy, part_mask parts) noexcept { copy = {parts, std::bit_cast<version*>(ever(copy))}; }

// In the clone that a nested level saves into: the parts saved so far, and those that were open when it first came.

inline void start_saving(version& clone, part_mask outer) noexcept { clone = {0, std::bit_cast<version*>(outer)}; }
inline part_mask& saved(version& clone) noexcept { return clone.written; }
inline part_mask of_outer_levels(const version& clone) noexcept { return std::bit_cast<part_mask>(clone.previous); }
inline part_mask unsaved(const version& clone) noexcept { return of_outer_levels(clone) & ~clone.written; }

}  // namespace estm::detail::opened_parts
