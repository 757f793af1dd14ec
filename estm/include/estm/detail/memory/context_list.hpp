#pragma once

#include <estm/detail/diagnosis/counts.hpp>
#include <estm/detail/object/clock.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

class context;
struct group_state;

// A context's place in its group's list.
struct context_link {
  // Returns whether the context has ended no attempt since the last visit. These are hints, so visitors may race.
  bool visit(std::uint64_t endings) noexcept {
    const bool is_still = endings == endings_at_visit.get();
    if (!is_still) endings_at_visit.set(endings);
    if (is_still || still_visits.get() != 0) still_visits.set(is_still ? still_visits.get() + 1 : 0);
    return is_still;
  }

  [[nodiscard]] bool is_unused(std::uint64_t endings) const noexcept {
    return still_visits.get() >= 2 && endings == endings_at_visit.get();
  }

  event_count endings_at_visit;
  event_count still_visits;
  std::uint64_t endings_at_collection = 0;  // These two are of its own last one, and only for its holder.
  stamp time_at_collection = 0;
  std::size_t number = 0;  // How many were made before it.
  context* made_before = nullptr;
  context* next_shelved = nullptr;
  atomic<context*> next{nullptr};
};

// A group's contexts. Those in use are chained for collectors to visit. One that has fallen out of use is *shelved*, so
// that a visit costs what runs now, and not what once did. None is ever freed, since threads keep pointers to them.
//
// The links are seq_cst: a collector that misses a context which is joining must also precede its pin. A context that
// leaves keeps its link, and one that joins goes to the front, so a visitor misses no other.
class context_list {
 public:
  // A free one, pinned.
  [[nodiscard]] context& take(group_state& group);

  [[nodiscard]] context* first() const noexcept { return first_.load(); }

  // The start of a chain by `made_before`, which has the shelved ones too.
  [[nodiscard]] context* newest() const noexcept { return newest_.load(); }

  // How many are not shelved. Relaxed: a hint.
  [[nodiscard]] std::size_t in_use() const noexcept { return in_use_.load(std::memory_order_relaxed); }
  [[nodiscard]] bool is_crowded() const noexcept { return in_use() > core_count(); }

  // Shelves those that are free and have no garbage, and that the last two visits found unused. One for each core
  // stays.
  void shelve_unused() noexcept;

  // Readies those that are free for the group that gets them next.
  void reset() noexcept;

 private:
  atomic<context*> first_{nullptr};
  atomic<context*> newest_{nullptr};
  std::atomic<std::size_t> in_use_{0};
  context* shelved_ = nullptr;
  spin_flag lock_;  // For every change.
};

}  // namespace estm::detail
