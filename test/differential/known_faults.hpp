#pragma once

// What the engine is known to get wrong. While one of these is false, runs keep clear of that case alone.

namespace test::differential {

// Elements that were moved into a local container are freed too early if another transaction begins between the
// local's destructor and the commit.
inline constexpr bool may_begin_after_a_local_took_elements = false;

// A reserve() that finds room enough depends on nothing, so a rival's shrink_to_fit() can take the room away.
inline constexpr bool may_rely_on_reserved_capacity = false;

// An attempt that changes a list at a kept iterator does not conflict with a rival that splices the element to another
// list, and their sizes go wrong.
inline constexpr bool may_go_on_after_a_kept_element_moved = false;

// An attempt that uses a kept iterator does not conflict with a rival whose local container takes the element with it.
inline constexpr bool may_go_on_after_a_kept_element_died_in_a_local = false;

}  // namespace test::differential
