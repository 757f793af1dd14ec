#pragma once

namespace estm::detail {

// Wakes the transactions that sleep in retry on the object at this address, which is only compared.
void wake_sleepers_on(const void* target) noexcept;

// Puts the starving ones among them in the queue for their group's baton.
void reserve_baton_for_sleepers_on(const void* target) noexcept;

}  // namespace estm::detail
