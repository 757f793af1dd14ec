#pragma once

#include <estm/detail/attempt/context.hpp>

#include <concepts>
#include <cstdint>

namespace estm::detail {

// What a search found, kept to spare the next one. It is given back only to the same attempt at the same snapshot, with
// no part of its draft undone since.
template <std::copyable T>
  requires requires(const T& found) { T(found.copy()); }
class hint {
 public:
  hint() = default;
  hint(const context& attempt, const T& found) noexcept
      : attempt_(&attempt),
        epoch_(attempt.view.epoch()),
        reshapings_(attempt.draft.reshapings()),
        found_(found.copy()) {}

  // Member by member. Copying in blocks what has just been stored in pieces stalls the processor.
  [[nodiscard]] hint copy() const noexcept { return {attempt_, epoch_, reshapings_, found_}; }

  // The container must allow for the operations that were added to the draft.
  [[nodiscard]] const T* in(const context& attempt) const noexcept { return is_for(attempt) ? &found_ : nullptr; }

  void forget() noexcept { attempt_ = nullptr; }

  // For one who has just made the hint.
  [[nodiscard]] const T& fresh() const noexcept { return found_; }

  // Null too if one of those may have moved an entry.
  [[nodiscard]] T* exactly_in(const context& attempt) noexcept { return is_exact(attempt) ? &found_ : nullptr; }
  [[nodiscard]] const T* exactly_in(const context& attempt) const noexcept {
    return is_exact(attempt) ? &found_ : nullptr;
  }

 private:
  hint(const context* attempt, std::uint64_t epoch, std::uint64_t reshapings, const T& found) noexcept
      : attempt_(attempt), epoch_(epoch), reshapings_(reshapings), found_(found.copy()) {}

  [[nodiscard]] bool is_for(const context& attempt) const noexcept {
    return attempt_ == &attempt && epoch_ == attempt.view.epoch();
  }

  [[nodiscard]] bool is_exact(const context& attempt) const noexcept {
    return is_for(attempt) && reshapings_ == attempt.draft.reshapings();
  }

  const context* attempt_ = nullptr;
  std::uint64_t epoch_ = 0;
  std::uint64_t reshapings_ = 0;
  T found_{};
};

}  // namespace estm::detail
