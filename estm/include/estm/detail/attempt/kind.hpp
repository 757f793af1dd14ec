#pragma once

#include <cstdint>

namespace estm::detail {

// How an attempt begins. From `exclusive` on it holds the baton, sees only newest versions, and cannot lose.
enum class start_mode : std::uint8_t {
  lazy,         // Its snapshot is the clock as it stands, which may lag finished commits.
  single_read,  // As lazy, for a block that reads one object and so is no writer.
  exact,        // Its snapshot includes every finished commit.
  read_only,    // Exact and final, with no log.
  exclusive,    // It notes its reads only while they fit in the log as it is.
  priority,     // It logs all its reads, for retry.
  granted,      // As priority, and the baton has been taken for it.
  irrevocable,  // It keeps no log, and cannot retry.
};

}  // namespace estm::detail
