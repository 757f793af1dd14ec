#pragma once

#include <cstdint>

namespace estm {

/// How a group's transactions are kept apart. The same program runs on each.
enum class protocol : std::uint8_t {
  multiversion,  ///< Optimistic, on snapshots. The default, and the fastest.
  pessimistic,   ///< One writer at a time, never rerun by a conflict, with implicit privatization.
};

}  // namespace estm
