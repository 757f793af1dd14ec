#pragma once

#include <estm/detail/attempt/group_state.hpp>
#include <estm/detail/attempt/snapshot.hpp>
#include <estm/detail/attempt/window.hpp>
#include <estm/detail/diagnosis/blame.hpp>
#include <estm/detail/extensions/extension_log.hpp>
#include <estm/detail/meaning/draft_log.hpp>
#include <estm/detail/meaning/predicate_log.hpp>
#include <estm/detail/memory/address_index.hpp>
#include <estm/detail/memory/arena.hpp>
#include <estm/detail/memory/garbage_queue.hpp>
#include <estm/detail/memory/pin.hpp>
#include <estm/exceptions.hpp>

#include <cstddef>
#include <cstdint>
#include <limits>

namespace estm::detail {

class protocol_session;
class sleeper;
class token;

// What the innermost block may do. A nested block changes it and puts it back.
struct block_state {
  bool writable;
  bool retrying;
};

// Where a view finds the transaction of its block. See binding.
struct view_anchor {
  event_count ended;  // Grows with each attempt that had a view. Any thread may look, through one that has outlived it.
  transaction* outermost = nullptr;
};

// The parts of one attempt of an outermost transaction, with the memory that its successors reuse. A context belongs to
// a group, not to a thread: beginning an attempt takes a free one, and ending the attempt gives it back.
//
// The parts know nothing of each other. What an attempt does with them is in lifecycle.hpp, read.hpp, access.hpp,
// savepoint.hpp and commit.cpp.
class alignas(cache_line) context {
 public:
  static constexpr std::int64_t no_time = std::numeric_limits<std::int64_t>::max();

  explicit context(group_state& owner) : group(owner) { memory.open(); }

  void worsen(standing to) noexcept {
    fortune = static_cast<standing>(static_cast<unsigned>(fortune) | static_cast<unsigned>(to));
  }
  [[nodiscard]] bool is_doomed() const noexcept { return fortune == standing::doomed; }
  [[nodiscard]] bool holds_baton() const noexcept { return detail::holds_baton(kind); }

  [[nodiscard]] bool wants_to_wait() const noexcept { return block.retrying && !is_doomed(); }

  // The holder of the baton needs no log to commit.
  [[nodiscard]] bool has_lost() const noexcept { return holds_baton() ? is_doomed() : fortune >= standing::lost; }

  [[nodiscard]] arena& use_records() noexcept {
    worsen(standing::semantic);
    return records;
  }

  void lose_over(const void* object, standing how = standing::lost) noexcept {
    blame.accuse(object);
    worsen(how);
  }

  time_pin pin;
  attempt_kind kind = attempt_kind::optimistic;
  standing fortune = standing::plain;
  block_state block{};
  group_state& group;
  token* innermost = nullptr;

  snapshot view;
  read_log reads;
  read_log awaited;  // Reads too, but a sleeper does not listen for these.
  read_log lines;    // It waits in line here instead. See await().
  write_log writes{memory};
  predicate_log predicates;
  draft_log draft{memory};
  std::size_t revalidations = 0;  // The work spent on moving the snapshot.
  extension_log extensions;
  address_index keepsakes;
  view_anchor anchor;

  blame_log blame;
  attempt_counts counts;
  protocol_session* session = nullptr;  // Owned; null under the default protocol.
  atomic<std::uint64_t> starter{0};     // The serial of the thread that started the attempt by hand, if one did.
  sleeper* woken = nullptr;             // Owned. The sleep before this attempt, which may owe others a wake-up.
  std::int64_t wake_at = no_time;       // When its sleep is to end, in ticks of the steady clock.

  context_link link;
  garbage_queue garbage;
  pool memory;
  window_table windows;
  arena records;  // Predicates, deferred operations, and what they refer to.
};

[[noreturn]] void fail_other_group();
[[noreturn]] void fail_write_in_read_only();

inline void check_group(const context& attempt, const handle& target) {
  if (target.group() != attempt.group.id) fail_other_group();
}

inline void check_writable(const context& attempt) {
  if (!attempt.block.writable) fail_write_in_read_only();
}

// Dooms the attempt, and throws abort_exception.
[[noreturn]] void give_up(context& attempt, const void* object);

}  // namespace estm::detail
