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
  explicit task(F function)
      : held_(new F(std::move(function)), [](void* held) noexcept { delete static_cast<F*>(held); }),
        call_([](void* held) { return static_cast<Result>(std::invoke(std::move(*static_cast<F*>(held)))); }) {}

  explicit operator bool() const noexcept { return held_ != nullptr; }
  Result operator()() const { return call_(held_.get()); }

 private:
  std::unique_ptr<void, void (*)(void*) noexcept> held_{nullptr, nullptr};
  Result (*call_)(void*) = nullptr;
};

}  // namespace estm::detail
