#pragma once

#include <estm/detail/waiting/parking.hpp>

#include <cstdint>
#include <memory>

namespace estm::detail {

class context;
class sleeper;
class suspension;
class wait_limit;

// How the sleep of retry ended.
enum class awakening : std::uint8_t {
  changed,        // Something read has changed.
  granted,        // As changed, and the baton came with it.
  needs_log,      // The attempt kept too little of its reads to sleep on, and must run again to log them.
  limit_reached,  // Its wait_limit ran out.
};

// Wakes the next in each line that this sleeper was woken from, and deletes it.
void pass_on_wake_ups(sleeper* woken) noexcept;

struct wake_up_passer {
  void operator()(sleeper* woken) const noexcept { pass_on_wake_ups(woken); }
};

using finished_sleep = std::unique_ptr<sleeper, wake_up_passer>;

// Ends the attempt, even if it throws, and sleeps until something that the attempt read has changed. A starving
// sleeper asks for the baton from the commit that wakes it, so that no other writer can undo the change first.
//
// A caller that is going straight on to its next attempt gives `slept`, and hands that to the attempt. Only such a one
// waits in line, since those behind it wait for that attempt.
awakening end_and_wait(context& attempt, wait_limit* limit, bool starving, finished_sleep* slept);

struct wait_plan {
  finished_sleep waiting;  // Null if there is no need to wait.
  awakening at_once;       // Why not.
  deadline until;
};

// As end_and_wait(), but it returns with the sleeper in the table, to wake `waiting`.
wait_plan end_and_suspend(context& attempt, suspension& waiting, const void* loop);
void leave_table(sleeper& suspended) noexcept;

// Wakes the transactions that sleep in retry on the object at this address, which is only compared.
void wake_sleepers_on(const void* target) noexcept;

// Puts the starving ones among them in the queue for their group's baton.
void reserve_baton_for_sleepers_on(const void* target) noexcept;

}  // namespace estm::detail
