#pragma once

// The one way to undo: a nested level saves what it changes, and undoing it restores that at once.

#include <estm/detail/attempt/context.hpp>

#include <concepts>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace estm::detail {

// What closing a nested level needs.
struct level {
  write_log::level writes;
  std::size_t extensions;
};

[[nodiscard]] inline level enter_level(context& attempt) noexcept {
  attempt.windows.close_all();
  attempt.draft.enter();
  return {attempt.writes.enter(), attempt.extensions.enter()};
}

inline void keep_level(context& attempt, const level& outer) noexcept {
  attempt.windows.close_all();
  attempt.draft.keep();
  attempt.extensions.keep(outer.extensions);
  attempt.writes.keep(outer.writes);
}

// Reads and predicates stay, since the outer block's course may depend on them.
[[gnu::noinline]] inline void undo_level(context& attempt, const level& outer) noexcept {
  attempt.worsen(standing::eventful);
  attempt.windows.close_all();
  if (attempt.draft.undo()) attempt.view.start_epoch();
  attempt.extensions.undo(outer.extensions);
  attempt.writes.undo(outer.writes);
}

// A nested level with no block of its own: what gives a container operation the strong guarantee.
class savepoint {
 public:
  explicit savepoint(context& attempt) noexcept : attempt_(&attempt), outer_(enter_level(attempt)) {}
  savepoint(const savepoint&) = delete;
  savepoint& operator=(const savepoint&) = delete;
  ~savepoint() {
    if (attempt_ != nullptr) undo_level(*attempt_, outer_);
  }

  void keep() noexcept { keep_level(*std::exchange(attempt_, nullptr), outer_); }

 private:
  context* attempt_;
  level outer_;
};

// Runs `step`, and undoes its writes if it throws.
template <std::invocable Step>
decltype(auto) all_or_nothing(context& attempt, Step step) {
  savepoint before(attempt);
  if constexpr (std::is_void_v<std::invoke_result_t<Step&>>) {
    step();
    before.keep();
  } else {
    decltype(auto) result = step();
    before.keep();
    return result;
  }
}

}  // namespace estm::detail
