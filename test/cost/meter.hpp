#pragma once

// Measures work in steps and bytes, which unlike time are the same on every run.

#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <string_view>

namespace test::schedule {

// For work that touches no atomic, in the engine or in an element.
void count_step() noexcept;

}  // namespace test::schedule

namespace test::cost {

struct usage {
  std::int64_t steps = 0;
  std::int64_t bytes = 0;  // The most that was live at once, over what was live at the start.
};

inline constexpr std::int64_t unlimited = std::numeric_limits<std::int64_t>::max();

struct measurement {
  usage used;
  std::string failure;  // Empty if the work ran to its end.
};

// Runs `work` in a child process. So it leaves no trace in the caller's data, and can be stopped inside a noexcept
// function as soon as it passes `limit`.
[[nodiscard]] measurement measure(usage limit, const std::function<void()>& work);

// Leaves `work` out of the steps of the measurement that is running.
void uncounted(const std::function<void()>& work);

// Ends the measurement that is running, or else the program.
[[noreturn]] void fail(std::string_view reason) noexcept;

void count_steps(std::int64_t steps) noexcept;

// Negative for a release.
void count_bytes(std::int64_t bytes) noexcept;

}  // namespace test::cost
