#pragma once

#include <stdexcept>

namespace estm {

namespace detail {

class context;

// Unwinds an attempt. It is no std::exception, so that a handler for errors lets it pass.
class [[gnu::visibility("default")]] control_signal {
 public:
  control_signal() = default;
  explicit control_signal(const context* target) noexcept : target_(target) {}

  // A signal thrown by the user names no transaction and is meant for the innermost block.
  [[nodiscard]] bool is_for(const context* attempt) const noexcept { return target_ == nullptr || target_ == attempt; }

 private:
  const context* target_ = nullptr;
};

// Throws usage_error, out of line.
[[noreturn]] void misuse(const char* message);

}  // namespace detail

/// The attempt lost a conflict: thrown by transaction::commit(). Thrown inside a block, it reruns the block.
class [[gnu::visibility("default")]] abort_exception : public detail::control_signal {
 public:
  using control_signal::control_signal;
};

/// Thrown by retry(tx). Throwing one yourself also rolls back and waits.
class [[gnu::visibility("default")]] retry_exception : public detail::control_signal {
 public:
  using control_signal::control_signal;
};

/// The last participant refused a commit. The transaction has been undone, and is not run again.
class [[gnu::visibility("default")]] commit_refused : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The library was misused. The message names the misuse and the remedy.
class [[gnu::visibility("default")]] usage_error : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

}  // namespace estm
