#pragma once

#include <estm/detail/attempt/context.hpp>
#include <estm/detail/attempt/group_state.hpp>
#include <estm/detail/memory/pool.hpp>

namespace estm::detail {

// Frees a group's garbage.
//
// Each running attempt pins the time at which it began. What a commit replaced can be reached only by attempts pinned
// before that commit's stamp, so all garbage up to the earliest pin, the *horizon*, can go.
class reclaimer {
 public:
  reclaimer(group_state& group, pool& memory) noexcept : group_(group), memory_(memory) {}

  // Frees what it can of one context's garbage, of any other's backlog, and of the orphans.
  void collect_after(context& own) noexcept { collect_available(&own); }

  // Frees what it can of all garbage, waiting for nobody.
  void collect_all() noexcept { collect_available(nullptr); }

  void synchronize();

  // No attempt that is running, or yet to begin, has a snapshot before this.
  [[nodiscard]] stamp horizon() const noexcept;

  // Waits for the attempts of other threads that hold no baton and began before the call.
  void wait_for_readers() noexcept;

 private:
  void collect_available(context* own) noexcept;
  void collect_once(context* own) noexcept;
  void collect_queue(context& owner, stamp limit) noexcept;
  void wait_and_collect() noexcept;
  [[nodiscard]] context* first_context() const noexcept;
  [[nodiscard]] bool thread_is_in_transaction() const noexcept;

  group_state& group_;
  pool& memory_;
};

}  // namespace estm::detail
