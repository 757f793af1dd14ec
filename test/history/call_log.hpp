#pragma once

// Lets a condition given to test() record what it is called with.

#include "history/checker.hpp"

#include <cstddef>
#include <vector>

namespace test::history {

// The attempts of each thread. Only that thread uses its log while programs run.
using thread_logs = std::vector<std::vector<attempt>>;

// Where a step is recorded. The engine calls a condition again only if it can hold no pointer, so these are plain
// ints. It names the thread because the scheduler's threads share their thread_local variables.
struct step_id {
  static constexpr int unrecorded = -1;

  int thread = unrecorded;
  int attempt = 0;
  int position = 0;
};

// While it lives, calls are noted in these logs. There is one at a time.
class call_log {
 public:
  explicit call_log(thread_logs& logs) noexcept { logs_ = &logs; }
  call_log(const call_log&) = delete;
  call_log& operator=(const call_log&) = delete;
  ~call_log() { logs_ = nullptr; }

  static void note(step_id step, int object, int given) {
    if (step.thread == step_id::unrecorded) return;
    attempt& caller = logs_->at(index(step.thread)).at(index(step.attempt));
    caller.calls.push_back({index(step.position), index(object), given});
  }

 private:
  static std::size_t index(int number) { return static_cast<std::size_t>(number); }

  static inline thread_logs* logs_ = nullptr;
};

}  // namespace test::history
