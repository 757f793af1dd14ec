#pragma once

// Runs a scenario under many schedules. A scenario sets up its data in the group that it is given, starts threads with
// parallel(), and states what must hold with expect(). It keeps nothing from one run to the next, and makes no group.
//
// A failure names a value of ESTM_SCHEDULE that makes the same test run just that schedule. The runs take place in a
// child process, so a debugger needs `set follow-fork-mode child`.

#include "history/settings.hpp"
#include "schedule/scheduler.hpp"
#include "schedule/strategy.hpp"

#include <estm/transaction_group.hpp>

#include <cstdint>
#include <functional>
#include <string>

namespace test::schedule {

using scenario = std::function<void(estm::transaction_group&)>;

using protocol_filter = std::function<bool(estm::protocol)>;

// These fail the test at the first run that fails, under any protocol that `applies`. Protocols other than the default
// get at most two preemptions, and a share of the runs.
void check_every_schedule(int preemptions, const scenario& body, const protocol_filter& applies = nullptr);
void check_random_schedules(std::uint64_t runs, const scenario& body, const protocol_filter& applies = nullptr);

struct findings {
  std::uint64_t runs = 0;
  std::string failure;  // Empty if every run passed.
  std::string token;    // Of the last run.
};

[[nodiscard]] findings explore(strategy& chooser, const protocol& rules, const scenario& body);

// A value that fails the run if it is used after its destruction, destroyed twice, or never destroyed.
class canary {
 public:
  canary(int value = 0) noexcept : value_(value) { ++live; }  // NOLINT(google-explicit-constructor)
  canary(const canary& other) noexcept : canary(other.get()) {}
  canary& operator=(const canary&) = delete;
  ~canary() {
    expect(mark_ == alive, "a value was destroyed twice");
    mark_ = 0;
    --live;
  }

  // Other threads may run first, as they may while a program holds a reference.
  [[nodiscard]] int get() const noexcept {
    step();
    expect(mark_ == alive, "a value was used after its destruction");
    return value_;
  }

  static inline int live = 0;

 private:
  static constexpr std::uint32_t alive = 0x600DB12D;

  int value_;
  volatile std::uint32_t mark_ = alive;  // Volatile, or the destructor's store would be optimized away.
};

}  // namespace test::schedule
