#pragma once

// Runs the threads of a scenario as fibers, one at a time, in the order that a strategy picks.

#include "schedule/scheduled_sync.hpp"

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <string_view>

namespace test::schedule {

class strategy;

// Runs `scenario` once, as the first thread.
void run_once(strategy& chooser, const std::function<void()>& scenario);

// The rest is for scenarios.

// Starts a thread for each function, and waits for them all. Any thread may call it.
void parallel(std::initializer_list<std::function<void()>> bodies);

[[nodiscard]] std::uint64_t run_seed();

// Ends the exploration.
[[noreturn]] void fail(std::string_view reason) noexcept;

inline void expect(bool holds, std::string_view claim) noexcept {
  if (!holds) fail(claim);
}

}  // namespace test::schedule
