#pragma once

#include <estm/detail/extensions/task.hpp>

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace estm::detail {

// The functions that an attempt is to run once it has ended.
class hook_list {
 public:
  enum class when : std::uint8_t { committed, aborted, always, dropped };

  // Hooks are numbered in ascending order, with gaps.
  void add(std::size_t number, when condition, task<void> action) {
    hooks_.push_back({number, condition, std::move(action)});
  }

  [[nodiscard]] std::size_t size() const noexcept { return hooks_.size(); }

  // The level that added the hooks from number `first` on has been aborted, whatever becomes of the attempt.
  void undo_from(std::size_t first) noexcept;

  // Runs all that are due, even if some throw, and then rethrows the first exception.
  void run(bool committed);

 private:
  struct hook {
    std::size_t number;
    when condition;
    task<void> action;
  };

  std::vector<hook> hooks_;
};

}  // namespace estm::detail
