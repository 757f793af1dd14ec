#pragma once

// Freeing a group's garbage.
//
// Each running attempt pins the time at which it began. What a commit replaced can be reached only by attempts pinned
// before that commit's stamp, so all garbage up to the earliest pin, the *horizon*, can go.
//
// A thread cannot collect inside a destructor, which would recurse as deep as the data goes, nor while it holds a
// baton, which a destructor's transaction would wait for. It then *owes* the group a collection, and makes it as soon
// as it can.

#include <estm/detail/attempt/context.hpp>

#include <cstdint>

namespace estm::detail {

// No attempt that is running, or yet to begin, has a snapshot before this.
[[nodiscard]] stamp horizon_of(const group_state& group) noexcept;

[[nodiscard]] std::uint64_t garbage_in(const group_state& group) noexcept;

// Gives back the context of an attempt that has ended, in whatever way, after a collection if one is due.
void collect_and_release(context& ended) noexcept;

// How many pauses a collection may spend on each wait for a running attempt or for another collector.
enum class patience : std::uint8_t { none = 0, brief = 24, endless = 255 };

// Frees what it can of all the group's garbage, or owes that.
void collect_all(group_state& group, patience wait) noexcept;

void owe_collection(group_state& group) noexcept;
[[nodiscard]] bool thread_may_hold_snapshot(const group_state& group) noexcept;
void synchronize(group_state& group);

}  // namespace estm::detail
