#pragma once

#include <estm/estm.hpp>

#include "support/threads.hpp"

#include <concepts>
#include <cstddef>
#include <string>

namespace test {

// Returns once that many transactions of the group have entered the sleep of retry.
inline void wait_for_sleepers(estm::transaction_group& group, std::size_t count = 1) {
  wait_until([&] { return estm::detail::state_of(group).sleepers.load() >= count; });
}

// Commits a write from outside the block that the caller is in.
template <estm::storable T>
void store_elsewhere(estm::var<T>& x, const T& value) {
  elsewhere([&] { x.store(value); });
}

// Runs `body` as a block, and undoes it.
template <estm::transaction_body Body>
void undone(estm::transaction_group& group, Body body) {
  struct undo {};
  try {
    estm::atomically(group, [&](estm::transaction& tx) {
      body(tx);
      throw undo{};
    });
  } catch (const undo&) {
    return;
  }
}

template <estm::transaction_body Body>
void undone(Body body) {
  undone(estm::default_group(), body);
}

// Whether `action` throws a usage_error that mentions `words`.
template <std::invocable Action>
bool refused(const std::string& words, Action action) {
  try {
    action();
  } catch (const estm::usage_error& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

}  // namespace test
