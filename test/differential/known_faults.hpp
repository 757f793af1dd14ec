#pragma once

// What the engine is known to get wrong. While this is false, runs keep clear of that case alone.

namespace test::differential {

// Elements that were moved into a local container are freed too early if another transaction begins between the
// local's destructor and the commit.
inline constexpr bool may_begin_after_a_local_took_elements = false;

}  // namespace test::differential
