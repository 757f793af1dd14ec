#pragma once

#include <estm/detail/attempt/lifecycle.hpp>
#include <estm/detail/attempt/savepoint.hpp>

#include <cstdint>
#include <source_location>
#include <utility>

namespace estm::detail {

// Who ends a running transaction.
enum class driver : std::uint8_t { block, hand };

// What a block's attempts so far mean for its next.
struct block_history {
  [[nodiscard]] bool has_lost_too_often() const noexcept { return conflicts >= 8; }

  std::uint32_t conflicts;
  std::uint32_t awakenings;
};

// The inside of a transaction: its place among the levels of an attempt, and among the blocks of its thread.
class token {
 public:
  explicit token(group_state& group, token* parent = nullptr) noexcept : parent_(parent), group_(&group) {}

  [[nodiscard]] group_state& group() const noexcept { return *group_; }
  [[nodiscard]] token* parent() const noexcept { return parent_; }

  // The attempt that it is part of, usable or not, or null.
  [[nodiscard]] context* attempt() const noexcept { return attempt_; }

  [[nodiscard]] bool is_running_block() const noexcept { return attempt_ != nullptr && driver_ == driver::block; }

  // Throws usage_error if it cannot be used now.
  [[nodiscard]] context& use() const {
    if (usable_ == nullptr) [[unlikely]]
      fail_unusable();
    return *usable_;
  }

  [[noreturn]] void fail_unusable() const;

  // The members below are for one that is running.

  // The level that this one runs in: the parent, a block inside the parent, or null.
  [[nodiscard]] token* outer() const noexcept { return outer_; }
  [[nodiscard]] token* enclosing_block() const noexcept { return enclosing_block_; }
  [[nodiscard]] block_history& history() noexcept { return history_; }  // Set when a block is entered.
  [[nodiscard]] bool is_usable() const noexcept { return usable_ != nullptr; }

  // Whether its last participant is running, which is the only way to be unusable with no child.
  [[nodiscard]] bool is_deciding() const noexcept { return !is_usable() && attempt_->innermost == this; }

  // Whether this is a block's, or has a block running inside it.
  [[nodiscard]] bool is_in_block() const noexcept;

  // Marks it as ended; the caller deals with its level or its attempt.
  context& leave() noexcept {
    if (driver_ == driver::block) this_thread.block = enclosing_block_;
    usable_ = nullptr;
    return *std::exchange(attempt_, nullptr);
  }

  void leave_nested(bool keep) noexcept;
  void roll_back_children() noexcept;
  void roll_back() noexcept;

  // Calls the last participant, in which any use of the group is a usage_error.
  bool ask_outside(const task<bool>& participant);

  // These three make it run.

  void begin(attempt_kind kind, driver by, std::source_location site);
  void nest_in(context& attempt, driver by) noexcept;

  // For the outermost block of a thread, which is the only kind whose attempt can be plain.
  void begin_quickly(context& attempt) noexcept {
    outer_ = enclosing_block_ = nullptr;
    driver_ = driver::block;
    history_ = {};
    usable_ = attempt_ = &attempt;
    attempt.innermost = this_thread.block = this;
  }

  // The end of such a block, whose attempt has ended.
  void leave_quickly() noexcept {
    this_thread.block = nullptr;
    usable_ = attempt_ = nullptr;
  }

 private:
  void join(context& attempt, driver by) noexcept;
  void set_outer_levels_usable(bool usable) noexcept;

  context* usable_ = nullptr;  // As attempt_, but null while a child started by hand or a last participant runs.
  token* parent_;
  group_state* group_;
  driver driver_ = driver::block;
  context* attempt_ = nullptr;

  // Left unset until they are needed, which the last two seldom are.
  block_history history_;
  token* outer_;
  token* enclosing_block_;
  block_state outer_block_;
  level outer_level_;
};

// The innermost block of this group that the thread is in, if any.
[[nodiscard]] inline token* running_block(const group_state& group) noexcept {
  token* found = this_thread.block;
  while (found != nullptr && &found->group() != &group) found = found->enclosing_block();
  return found;
}

// Makes the thread's innermost block, if it has one, end the way that does the work which the thread has put off.
inline void end_block_slowly() noexcept {
  if (this_thread.block != nullptr) this_thread.block->attempt()->worsen(standing::eventful);
}

// Undoes the innermost block of the attempt, and makes it wait.
[[noreturn]] void throw_retry(context& attempt);
[[noreturn]] void fail_retry_in_read_only();

}  // namespace estm::detail
