#pragma once

#include <estm/detail/clock.hpp>
#include <estm/detail/handle.hpp>
#include <estm/detail/orphanage.hpp>
#include <estm/detail/sync.hpp>

#include <cstddef>

namespace estm::detail {

class context;

// What the transactions of a group share. It is never freed, only handed to a later group, so that the pointers which
// threads keep to its contexts cannot dangle. Parts that change at different times have cache lines of their own.
struct group_state {
  constexpr explicit group_state(group_id first_id) noexcept : id(first_id) {}

  alignas(cache_line) group_id id;
  atomic<context*> contexts{nullptr};  // Grows to the most transactions that ever ran at once.
  group_state* next_unused = nullptr;

  alignas(cache_line) version_clock clock;
  alignas(cache_line) atomic<std::size_t> sleepers{0};
  alignas(cache_line) orphanage orphans;
};

// Constant-initialized and never destroyed, so it works before and after main.
extern constinit group_state default_state;

}  // namespace estm::detail
