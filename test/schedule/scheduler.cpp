#include "schedule/scheduler.hpp"

#include "schedule/strategy.hpp"

#include <estm/detail/attempt/thread_state.hpp>

#include <ucontext.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <exception>
#include <utility>

// The Itanium C++ ABI's record of a thread's exceptions. A fiber can be switched out inside a handler.
struct exception_state {
  void* caught = nullptr;
  unsigned uncaught = 0;
};
extern "C" exception_state* thread_exceptions() noexcept asm("__cxa_get_globals");

namespace test::schedule {

namespace {

// The threads of one call to parallel().
struct team {
  std::size_t running;
  bool finished;
};

struct fiber {
  bool finished = true;
  bool spinning = false;
  const bool* awaited = nullptr;
  const std::function<void()>* body = nullptr;
  team* part_of = nullptr;
  estm::detail::thread_state engine;
  exception_state exceptions;

  [[nodiscard]] bool awake() const { return !finished && (awaited == nullptr || *awaited); }
};

constexpr std::size_t stack_size = std::size_t{256} * 1024;

std::array<fiber, most_threads> fibers;
std::array<ucontext_t, most_threads> registers;
std::array<std::array<std::byte, stack_size>, most_threads> stacks;
std::size_t current = 0;
std::size_t used = 0;  // No fiber from here on has been started in this run.
std::size_t steps_left = 0;
strategy* active = nullptr;
const watcher* watching = nullptr;

void switch_to(std::size_t next) {
  if (next == current) return;
  const std::size_t last = std::exchange(current, next);
  fibers[last].engine = std::exchange(estm::detail::this_thread, fibers[next].engine);
  fibers[last].exceptions = std::exchange(*thread_exceptions(), fibers[next].exceptions);
  swapcontext(&registers[last], &registers[next]);
}

// Spinners take strict turns when nobody else can run, so that no strategy can starve the one that could go on.
std::size_t next_spinner() {
  for (std::size_t i = 1; i <= used; ++i) {
    const std::size_t each = (current + i) % used;
    if (!fibers[each].awake()) continue;
    fibers[each].spinning = false;
    return each;
  }
  fail("every thread sleeps for ever");
}

void stop_spinners() {
  for (fiber& each : std::span(fibers).first(used)) each.spinning = false;
}

void guarded(const std::function<void()>& body) {
  try {
    body();
  } catch (const std::exception& error) {
    fail(error.what());
  } catch (...) {
    fail("an exception left a thread");
  }
}

void run_fiber() {
  fiber& self = fibers[current];
  guarded(*self.body);
  self.finished = true;
  self.part_of->finished = --self.part_of->running == 0;
  step();
}

void start(const std::function<void()>& body, team& part_of) {
  std::size_t place = 0;
  while (place != most_threads && !fibers[place].finished) ++place;
  expect(place != most_threads, "the scenario has more threads at once than most_threads");
  used = std::max(used, place + 1);
  fibers[place] = {.finished = false, .body = &body, .part_of = &part_of, .engine = {}, .exceptions = {}};
  ucontext_t& entry = registers[place];
  getcontext(&entry);
  entry.uc_stack.ss_sp = stacks[place].data();
  entry.uc_stack.ss_size = stack_size;
  makecontext(&entry, run_fiber, 0);
}

}  // namespace

void count_step() noexcept {}

void step() noexcept {
  if (active == nullptr) return;
  expect(--steps_left != 0, "a thread spins for ever");
  static std::array<std::size_t, most_threads> ready;
  std::size_t count = 0;
  for (std::size_t i = 0; i != used; ++i) {
    const std::size_t each = current + i < used ? current + i : current + i - used;
    if (fibers[each].awake() && !fibers[each].spinning) ready[count++] = each;
  }
  if (count == 0) return switch_to(next_spinner());
  switch_to(ready[count == 1 ? 0 : active->choose({ready.data(), count}, ready[0] == current)]);
}

void before_access(const void* address, bool writes) noexcept {
  step();
  if (active != nullptr) (*watching)(current, address, writes);
}

void after_access(bool changed) noexcept {
  if (changed) stop_spinners();
  if (active != nullptr && active->splits_accesses()) step();
}

void spin() noexcept {
  fibers[current].spinning = true;
  step();
}

void sleep_until(const bool& flag) noexcept {
  if (flag) return;
  fibers[current].awaited = &flag;
  step();
  fibers[current].awaited = nullptr;
}

void parallel(std::span<const std::function<void()>> bodies) {
  team children{bodies.size(), bodies.empty()};
  for (const std::function<void()>& body : bodies) start(body, children);
  sleep_until(children.finished);
}

std::uint64_t run_seed() { return active->seed(); }

void run_once(strategy& chooser, const std::function<void()>& scenario, const watcher& watch) {
  fibers[0] = {.finished = false, .engine = {}, .exceptions = {}};
  estm::detail::this_thread = {};
  used = 1;
  steps_left = chooser.step_limit();
  watching = &watch;
  active = &chooser;
  guarded(scenario);
  active = nullptr;
}

}  // namespace test::schedule
