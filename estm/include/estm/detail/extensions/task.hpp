#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <utility>

namespace estm::detail {

// A function that is called at most once. Unlike std::function, it may be move-only.
template <class Result>
class task {
 public:
  task() = default;

  template <std::invocable F>
  explicit task(F function) : held_(std::make_unique<holder<F>>(std::move(function))) {}

  explicit operator bool() const noexcept { return held_ != nullptr; }
  Result operator()() const { return held_->call(); }

 private:
  struct callable {
    callable() = default;
    callable(const callable&) = delete;
    callable& operator=(const callable&) = delete;
    virtual ~callable() = default;
    virtual Result call() = 0;
  };

  template <std::invocable F>
  struct holder final : callable {
    explicit holder(F&& given) : function(std::move(given)) {}
    Result call() override { return static_cast<Result>(std::invoke(std::move(function))); }
    F function;
  };

  std::unique_ptr<callable> held_;
};

}  // namespace estm::detail
