#pragma once

// Runs the threads of a scenario as fibers, one at a time, in the order that a strategy picks.

#include "schedule/scheduled_sync.hpp"

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <span>
#include <string_view>

namespace test::schedule {

class strategy;

// Hears of each access to an atomic or a lock, just before it happens.
using watcher = std::function<void(std::size_t thread, const void* address, bool writes)>;

// Runs `scenario` once, as the first thread.
void run_once(strategy& chooser, const std::function<void()>& scenario, const watcher& watch);

// The rest is for scenarios.

// Starts a thread for each function, and waits for them all. Any thread may call it.
void parallel(std::span<const std::function<void()>> bodies);
inline void parallel(std::initializer_list<std::function<void()>> bodies) { parallel(std::span(bodies)); }

[[nodiscard]] std::uint64_t run_seed();

// Ends the exploration. The program defines it.
[[noreturn]] void fail(std::string_view reason) noexcept;

inline void expect(bool holds, std::string_view claim) noexcept {
  if (!holds) fail(claim);
}

}  // namespace test::schedule
