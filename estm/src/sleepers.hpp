#pragma once

#include <estm/detail/handle.hpp>

namespace estm::detail {

// Wakes the transactions that sleep in retry on this object. The address is only compared.
void wake_sleepers_on(const handle* target) noexcept;

}  // namespace estm::detail
