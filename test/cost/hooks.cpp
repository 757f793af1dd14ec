// Connects the instrumented library to the meter.

#include "cost/meter.hpp"
#include "schedule/scheduled_sync.hpp"

namespace test::schedule {

void count_step() noexcept { cost::count_steps(1); }
void before_access(const void* /*address*/, bool /*writes*/) noexcept { cost::count_steps(1); }
void after_access(bool /*changed*/) noexcept {}
void step() noexcept { cost::count_steps(1); }
void spin() noexcept { cost::fail("the only thread spins"); }

void sleep_until(const bool& flag) noexcept {
  if (!flag) cost::fail("the only thread sleeps");
}

}  // namespace test::schedule
