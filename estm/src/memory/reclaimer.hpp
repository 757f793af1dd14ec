#pragma once

// Freeing a group's garbage.
//
// Each running attempt pins the time at which it began. What a commit replaced can be reached only by attempts pinned
// before that commit's stamp, so all garbage up to the earliest pin, the *horizon*, can go.

#include <estm/detail/attempt/context.hpp>

namespace estm::detail {

// No attempt that is running, or yet to begin, has a snapshot before this.
[[nodiscard]] stamp horizon_of(const group_state& group) noexcept;

// Gives back the context of an attempt that has ended. If a collection is due, it first frees what it can of that
// context's garbage, of any other's backlog, and of the orphans.
void collect_and_release(context& ended, ending how) noexcept;

// Frees what it can of all garbage, waiting for nobody.
void collect_all(group_state& group) noexcept;

void synchronize(group_state& group);

}  // namespace estm::detail
