#include <estm/detail/attempt/token.hpp>

namespace estm::detail {

void token::fail_unusable() const {
  if (attempt_ == nullptr) misuse("the transaction is not running; use it inside an atomic block, or call start()");
  if (is_deciding()) misuse("a last participant used its own group; copy what it needs before the block ends");
  misuse("a parent was used while its child runs; commit or abort the child first");
}

bool token::is_in_block() const noexcept {
  const token* each = attempt_->innermost;
  while (each != this && each->driver_ != driver::block) each = each->outer_;
  return each->driver_ == driver::block;
}

void token::join(context& attempt, driver by) noexcept {
  attempt.worsen(standing::eventful);
  usable_ = attempt_ = &attempt;
  driver_ = by;
  if (by == driver::block) enclosing_block_ = std::exchange(this_thread.block, this);
}

void token::begin(attempt_kind kind, driver by, std::source_location site) {
  context& attempt = begin_attempt(*group_, kind, site);
  attempt.innermost = this;
  outer_ = nullptr;
  join(attempt, by);
}

void token::nest_in(context& attempt, driver by) noexcept {
  outer_ = std::exchange(attempt.innermost, this);
  outer_level_ = enter_level(attempt);
  outer_block_ = attempt.block;
  attempt.block.retrying = false;
  join(attempt, by);
  if (by == driver::hand) set_outer_levels_usable(false);
}

void token::leave_nested(bool keep) noexcept {
  if (driver_ == driver::hand) set_outer_levels_usable(true);
  context& attempt = leave();
  attempt.innermost = outer_;
  attempt.block = outer_block_;
  if (keep) {
    keep_level(attempt, outer_level_);
  } else {
    undo_level(attempt, outer_level_);
  }
}

// Covers the levels that act as one with the parent: those up to the next that was started by hand.
void token::set_outer_levels_usable(bool usable) noexcept {
  for (token* each = outer_; each != nullptr; each = each->driver_ == driver::block ? each->outer_ : nullptr) {
    each->usable_ = usable ? attempt_ : nullptr;
  }
}

void token::roll_back_children() noexcept {
  while (attempt_->innermost != this) attempt_->innermost->leave_nested(false);
}

void token::roll_back() noexcept {
  roll_back_children();
  if (outer_ != nullptr) {
    leave_nested(false);
  } else {
    end_quietly(leave(), ending::cancelled);
  }
}

bool token::ask_outside(const task<bool>& participant) {
  const cancellation_guard put_off;
  // It poses as a running block that cannot be used, so that a block in the participant finds it.
  struct pose {
    token& self;
    token* block;
    ~pose() {
      self.usable_ = self.attempt_;
      this_thread.block = block;
    }
  } const posing{*this, std::exchange(this_thread.block, this)};
  if (driver_ == driver::hand) enclosing_block_ = posing.block;
  usable_ = nullptr;
  attempt_->windows.close_all();
  return participant();
}

void fail_retry_in_read_only() { misuse("retry inside read_only, which never waits; use atomically"); }

void throw_retry(context& attempt) {
  if (!attempt.block.writable) fail_retry_in_read_only();
  attempt.worsen(standing::eventful);
  attempt.block.retrying = true;
  throw retry_exception(&attempt);
}

}  // namespace estm::detail
