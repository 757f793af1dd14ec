#pragma once

#include <estm/detail/attempt/context.hpp>

#include <concepts>
#include <cstdint>

namespace estm::detail {

// What a search found, kept to spare the next one. It is given back only to the same attempt at the same snapshot, with
// no part of its draft undone since. Operations that were added to the draft are for the container to allow for.
template <std::copyable T>
class hint {
 public:
  hint() = default;
  hint(const context& attempt, const T& found) noexcept
      : attempt_(&attempt), epoch_(attempt.view.epoch()), found_(found) {}

  [[nodiscard]] T* in(const context& attempt) noexcept { return is_for(attempt) ? &found_ : nullptr; }
  [[nodiscard]] const T* in(const context& attempt) const noexcept { return is_for(attempt) ? &found_ : nullptr; }

  void forget() noexcept { attempt_ = nullptr; }

 private:
  [[nodiscard]] bool is_for(const context& attempt) const noexcept {
    return attempt_ == &attempt && epoch_ == attempt.view.epoch();
  }

  const context* attempt_ = nullptr;
  std::uint64_t epoch_ = 0;
  T found_{};
};

}  // namespace estm::detail
