#pragma once

#include <cstdint>

namespace estm::detail {

// What an attempt may do, and what it keeps.
enum class attempt_kind : std::uint8_t {
  irrevocable,  // Holds the baton, keeps no log, and cannot retry.
  read_only,    // Stays on its first snapshot, and keeps no log.
  optimistic,   // Logs reads and predicates, and moves its snapshot while they hold.
  literal,      // As optimistic, but makes no more predicates: it reads what they would rest on.
  fixed,        // As literal, but its snapshot never moves.
  exclusive,    // Holds the baton, and logs its reads only while they fit in the log as it is.
  priority,     // Holds the baton, and logs all its reads, for retry.
  granted,      // Begins as priority, with a baton that has been taken for it.
};

constexpr bool logs_reads(attempt_kind kind) noexcept { return kind > attempt_kind::read_only; }

constexpr bool moves_snapshot(attempt_kind kind) noexcept {
  return kind == attempt_kind::optimistic || kind == attempt_kind::literal;
}

// Such an attempt sees only newest versions, and cannot lose.
constexpr bool holds_baton(attempt_kind kind) noexcept {
  return kind == attempt_kind::irrevocable || kind >= attempt_kind::exclusive;
}

// How an attempt has fared. It only ever goes down this list, in which each has the bits of those before.
enum class standing : std::uint8_t {
  plain = 0,      // It has only read and written, so it can commit and end the quick way.
  semantic = 1,   // It has also made predicates, deferred operations or views, which take little more.
  eventful = 3,   // It has used some other part.
  lost = 7,       // Something that it depends on has changed. It reads on, and can commit only if it writes nothing.
  unlogged = 15,  // Its log lacks a read, so it cannot be validated and cannot sleep.
  doomed = 31,    // It cannot commit, and an exception from it is not believed.
};

enum class ending : std::uint8_t { committed, lost, retried, cancelled };

}  // namespace estm::detail
