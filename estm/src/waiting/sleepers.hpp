#pragma once

#include <cstdint>

namespace estm::detail {

class context;
class wait_limit;

// How the sleep of retry ended.
enum class awakening : std::uint8_t {
  changed,        // Something read has changed.
  granted,        // As changed, and the baton came with it.
  needs_log,      // The attempt kept too little of its reads to sleep on, and must run again to log them.
  limit_reached,  // Its wait_limit ran out.
};

// Ends the attempt, even if it throws, and sleeps until something that the attempt read has changed. A starving
// sleeper asks for the baton from the commit that wakes it, so that no other writer can undo the change first.
awakening end_and_wait(context& attempt, wait_limit* limit, bool starving);

// Wakes the transactions that sleep in retry on the object at this address, which is only compared.
void wake_sleepers_on(const void* target) noexcept;

// Puts the starving ones among them in the queue for their group's baton.
void reserve_baton_for_sleepers_on(const void* target) noexcept;

}  // namespace estm::detail
