#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace estm::detail {

// The functions that an attempt is to run once it has ended.
class hook_list {
 public:
  enum class when : std::uint8_t { committed, aborted, always, dropped };

  template <std::invocable Action>
  void add(when condition, Action action) {
    hooks_.push_back({condition, std::make_unique<holder<Action>>(std::move(action))});
  }

  [[nodiscard]] std::size_t size() const noexcept { return hooks_.size(); }

  // The level that added the hooks from `first` on has been aborted, whatever becomes of the attempt.
  void undo_from(std::size_t first) noexcept;

  // Runs all that are due, even if some throw, and then rethrows the first exception.
  void run(bool committed);

 private:
  struct callable {
    callable() = default;
    callable(const callable&) = delete;
    callable& operator=(const callable&) = delete;
    virtual ~callable() = default;
    virtual void call() = 0;
  };

  template <std::invocable Action>
  struct holder final : callable {
    explicit holder(Action&& given) : action(std::move(given)) {}
    void call() override { static_cast<void>(std::invoke(std::move(action))); }
    Action action;
  };

  struct hook {
    when condition;
    std::unique_ptr<callable> action;
  };

  std::vector<hook> hooks_;
};

}  // namespace estm::detail
