#pragma once

#include <estm/detail/extensions/extension_log.hpp>

#include <cstddef>
#include <exception>
#include <utility>
#include <vector>

namespace estm::detail {

// The functions that an attempt is to run once it has ended.
class hook_list {
 public:
  using when = hook_time;

  // Hooks are numbered in ascending order, with gaps.
  void add(std::size_t number, when condition, task<void> action) {
    hooks_.push_back({number, condition, std::move(action)});
  }

  // The level that added the hooks from number `first` on has been aborted, whatever becomes of the attempt.
  void undo_from(std::size_t first) noexcept {
    for (auto each = hooks_.rbegin(); each != hooks_.rend() && each->number >= first; ++each) {
      if (each->condition == when::committed) each->condition = when::dropped;
      if (each->condition == when::aborted) each->condition = when::always;
    }
  }

  // Runs all that are due, even if some throw, and then rethrows the first exception.
  void run(bool committed) {
    std::exception_ptr first_error;
    for (const hook& each : hooks_) {
      if (each.condition != when::always && each.condition != (committed ? when::committed : when::aborted)) continue;
      try {
        each.action();
      } catch (...) {
        if (std::current_exception() == nullptr) throw;  // The hook is ending its thread.
        if (!first_error) first_error = std::current_exception();
      }
    }
    if (first_error) std::rethrow_exception(first_error);
  }

 private:
  struct hook {
    std::size_t number;
    when condition;
    task<void> action;
  };

  std::vector<hook> hooks_;
};

}  // namespace estm::detail
