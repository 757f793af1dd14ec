#pragma once

#include "blocking.hpp"

namespace estm::detail {

// A place in the queue for a baton.
struct baton_ticket {
  baton_ticket* next = nullptr;
  wake_signal granted;
};

}  // namespace estm::detail
