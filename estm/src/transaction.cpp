// Nesting, and the interface for driving a transaction by hand.

#include <estm/transaction.hpp>

#include <utility>

namespace estm {

using detail::context;
using detail::misuse;

void transaction::fail_unusable() const {
  if (context_ == nullptr) misuse("the transaction is not running; use it inside an atomic block, or call start()");
  misuse("a parent was used while its child runs; commit or abort the child first");
}

void transaction::nest_in(context& attempt) noexcept {
  usable_ = context_ = &attempt;
  outer_ = std::exchange(attempt.innermost, this);
  outer_level_ = attempt.writes.enter();
  outer_flags_ = attempt.flags;
  attempt.flags.retrying = false;
}

void transaction::leave_nested(bool keep) noexcept {
  if (!is_block_) set_outer_levels_usable(true);
  context& attempt = leave();
  attempt.innermost = outer_;
  attempt.flags = outer_flags_;
  if (keep) {
    attempt.writes.keep(outer_level_, attempt.memory);
  } else {
    attempt.writes.undo(outer_level_, attempt.memory);
  }
}

// Covers the levels that act as one with the parent: those up to the next that was started by hand.
void transaction::set_outer_levels_usable(bool usable) noexcept {
  for (transaction* level = outer_; level != nullptr; level = level->is_block_ ? level->outer_ : nullptr) {
    level->usable_ = usable ? context_ : nullptr;
  }
}

void transaction::roll_back_children() noexcept {
  while (context_->innermost != this) context_->innermost->leave_nested(false);
}

void transaction::roll_back() noexcept {
  roll_back_children();
  if (outer_ != nullptr) {
    leave_nested(false);
  } else {
    leave().end();
  }
}

// Whether this transaction is a block's, or has a block running inside it.
bool transaction::is_in_block() const noexcept {
  if (context_ == nullptr) return false;
  const transaction* level = context_->innermost;
  while (level != this && !level->is_block_) level = level->outer_;
  return level->is_block_;
}

void transaction::check_driven_by_hand() const {
  if (is_in_block()) misuse("a block ends its own transaction; let it run to its end, or throw to leave it");
}

void transaction::start() {
  if (context_ != nullptr) misuse("start() on a running transaction; end it first, or nest with transaction(parent)");
  if (parent_ != nullptr) {
    nest_in(detail::context_of(*parent_));
    set_outer_levels_usable(false);
  } else {
    begin(detail::start_mode::exact);
    context_->mark_hand_started();
  }
}

bool transaction::try_commit() {
  context& attempt = detail::context_of(*this);
  check_driven_by_hand();
  if (outer_ != nullptr) {
    const bool retrying = attempt.flags.retrying;
    leave_nested(!retrying);
    return !retrying;
  }
  bool committed = false;
  try {
    committed = !attempt.flags.retrying && attempt.commit();
  } catch (...) {
    roll_back();
    throw;
  }
  leave().end();
  return committed;
}

void transaction::commit() {
  const context& attempt = detail::context_of(*this);
  check_driven_by_hand();
  if (attempt.flags.retrying) throw retry_exception(&attempt);
  if (!try_commit()) throw abort_exception(&attempt);
}

void transaction::abort() {
  check_driven_by_hand();
  if (context_ != nullptr) roll_back();
}

void transaction::reset() {
  abort();
  if (parent_ == nullptr) return start();
  context& attempt = detail::context_of(*parent_);
  attempt.doom();
  throw abort_exception(&attempt);
}

void transaction::retry() {
  if (context_ == nullptr) fail_unusable();
  if (is_in_block()) estm::retry(*this);
  roll_back_children();
  if (outer_ != nullptr) {
    leave_nested(false);
    estm::retry(*outer_);
  }
  leave().end_and_wait();
  start();
}

void retry(transaction& tx) {
  context& attempt = detail::context_of(tx);
  if (!attempt.flags.writable) misuse("retry inside read_only, which never waits; use atomically");
  attempt.flags.retrying = true;
  throw retry_exception(&attempt);
}

}  // namespace estm
