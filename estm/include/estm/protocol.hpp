#pragma once

#include <cstdint>

namespace estm {

/// How a group's transactions are kept apart. The same program runs on each.
enum class protocol : std::uint8_t {
  multiversion,  ///< Optimistic, on snapshots. The default, and the fastest.
  pessimistic,   ///< One writer at a time, never rerun by a conflict, with implicit privatization.
  bto,           ///< Basic timestamp ordering: a read or write that comes too late for its timestamp aborts.
  mvto,          ///< Multiversion timestamp ordering: a late read gets an old version, and only a late write aborts.
  sgt,           ///< Serialization graph testing: only a step that would close a cycle of conflicts aborts.
  norec,         ///< One sequence lock, and validation by value.
  tl2,           ///< As multiversion, but commits leave the clock alone, and a read may throw abort_exception.
};

}  // namespace estm
