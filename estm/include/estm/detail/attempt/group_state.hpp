#pragma once

#include <estm/detail/memory/context_list.hpp>
#include <estm/detail/memory/orphanage.hpp>
#include <estm/detail/object/handle.hpp>
#include <estm/detail/waiting/baton.hpp>
#include <estm/protocol.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

class background_collector;
class conflict_profile;
class protocol_rules;

// What the transactions of a group share. It is never freed, only handed to a later group, so that the pointers which
// threads keep to its contexts cannot dangle. Parts that change at different times have cache lines of their own.
struct group_state {
  constexpr explicit group_state(const group_state* its_library) noexcept : library(its_library) {}

  alignas(cache_line) group_id id = 0;
  // The id, or zero when attempts cannot begin the quick way. Relaxed: it is cleared before the group is shared, or
  // else only to ask for profiling, which may start a little late.
  std::atomic<group_id> quick_id{0};
  protocol chosen = protocol::multiversion;
  bool keeps_commit_order = true;   // The serial order is that of the commits, as deltas and datatypes need.
  protocol_rules* rules = nullptr;  // Null under the default protocol.
  std::atomic<conflict_profile*> profile{nullptr};  // Made on first use.
  const group_state* library;                       // The default group of the copy of the library that made this one.
  std::atomic<background_collector*> background{nullptr};  // Owned.
  group_state* next_unused = nullptr;

  alignas(cache_line) context_list contexts;
  alignas(cache_line) version_clock clock;
  alignas(cache_line) baton writer;
  alignas(cache_line) atomic<std::size_t> sleepers{0};
  atomic<std::size_t> starving{0};  // The sleepers that want the baton along with their next wake-up.
  alignas(cache_line) orphanage orphans;
  // The threads that are freeing a long chain of owners. Relaxed: a hint.
  std::atomic<unsigned> followers{0};
  // The threads in synchronize(), to which others leave the collecting. Relaxed: a hint too.
  std::atomic<unsigned> synchronizers{0};
  // How often a collection's destructors have made more garbage. Relaxed: the end of the collection publishes it.
  std::atomic<std::uint64_t> cascades{0};
};

// Constant-initialized and never destroyed, so it works before and after main.
extern constinit group_state default_state;

// The same, once it has its id.
group_state& ready_default_state() noexcept;

}  // namespace estm::detail
