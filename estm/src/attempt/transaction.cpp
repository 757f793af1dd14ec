// Nesting, and the interface for driving a transaction by hand.

#include <estm/detail/extensions/item_log.hpp>
#include <estm/transaction.hpp>

#include <utility>

namespace estm {

using detail::context;
using detail::ending;
using detail::misuse;

bool detail::runs_exclusive_block() noexcept {
  const transaction* each = this_thread.block;
  while (each != nullptr && !each->context_->holds_baton()) each = each->enclosing_block_;
  return each != nullptr;
}

void detail::check_may_be_irrevocable() {
  for (const transaction* each = this_thread.block; each != nullptr; each = each->enclosing_block_) {
    if (!each->context_->is_irrevocable()) {
      misuse("irrevocably inside a block that may run again; make the outermost block irrevocable, or use on_commit");
    }
  }
}

bool detail::decide_outside_transaction(transaction& tx, const task<bool>& participant) {
  // The transaction poses as a running block that cannot be used, so that a block in the participant finds it.
  transaction* const block = std::exchange(this_thread.block, &tx);
  if (!tx.is_block_) tx.enclosing_block_ = block;
  const auto set_deciding = [&](bool deciding) {
    tx.deciding_ = deciding;
    tx.usable_ = deciding ? nullptr : tx.context_;
    if (!deciding) this_thread.block = block;
  };
  set_deciding(true);
  try {
    const bool agreed = participant();
    set_deciding(false);
    return agreed;
  } catch (...) {
    set_deciding(false);
    throw;
  }
}

void transaction::set_last_participant(detail::task<bool> decide) {
  context& attempt = detail::context_of(*this);
  attempt.check_writable();
  detail::task<bool>& last = attempt.items().last_participant;
  if (last) misuse("a second last participant could refuse after the first has committed; combine them in one");
  attempt.add_undo_step(detail::task<void>([&last] { last = {}; }));
  last = std::move(decide);
}

void transaction::fail_unusable() const {
  if (deciding_) misuse("a last participant used its own group; copy what it needs before the block ends");
  if (context_ == nullptr) misuse("the transaction is not running; use it inside an atomic block, or call start()");
  misuse("a parent was used while its child runs; commit or abort the child first");
}

void transaction::nest_in(context& attempt) noexcept {
  usable_ = context_ = &attempt;
  outer_ = std::exchange(attempt.innermost, this);
  outer_level_ = attempt.enter_level();
  outer_flags_ = attempt.flags;
  attempt.flags.retrying = false;
}

void transaction::leave_nested(bool keep) noexcept {
  if (!is_block_) set_outer_levels_usable(true);
  context& attempt = leave();
  attempt.innermost = outer_;
  attempt.flags = outer_flags_;
  if (keep) {
    attempt.keep_level(outer_level_);
  } else {
    attempt.undo_level(outer_level_);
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
    leave().end_quietly(ending::cancelled);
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
  if (deciding_) fail_unusable();
  if (is_in_block()) misuse("a block ends its own transaction; let it run to its end, or throw to leave it");
}

void transaction::start_by_hand(detail::start_mode mode) {
  begin(mode, site_);
  context_->mark_hand_started();
}

void transaction::start(std::source_location site) {
  if (context_ != nullptr) misuse("start() on a running transaction; end it first, or nest with transaction(parent)");
  if (parent_ != nullptr) {
    nest_in(detail::context_of(*parent_));
    set_outer_levels_usable(false);
  } else {
    site_ = site;
    start_by_hand(detail::start_mode::exact);
  }
}

bool transaction::try_commit() { return commit_by_hand(false); }

bool transaction::commit_by_hand(bool refusal_throws) {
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
  } catch (const commit_refused&) {
    roll_back();
    if (refusal_throws) throw;
    return false;
  } catch (...) {
    roll_back();
    throw;
  }
  leave().end(committed ? ending::committed : ending::lost);
  return committed;
}

void transaction::commit() {
  const context& attempt = detail::context_of(*this);
  check_driven_by_hand();
  if (attempt.flags.retrying) throw retry_exception(&attempt);
  if (!commit_by_hand(true)) throw abort_exception(&attempt);
}

void transaction::abort() {
  check_driven_by_hand();
  if (context_ == nullptr) return;
  if (outer_ != nullptr) return roll_back();
  roll_back_children();
  leave().end(ending::cancelled);
}

void transaction::reset() {
  abort();
  if (parent_ == nullptr) return start(site_);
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
  const bool needs_log = leave().end_and_wait(nullptr, false) == detail::awakening::needs_log;
  start_by_hand(needs_log ? detail::start_mode::priority : detail::start_mode::exact);
}

void retry(transaction& tx) {
  context& attempt = detail::context_of(tx);
  if (!attempt.flags.writable) misuse("retry inside read_only, which never waits; use atomically");
  attempt.flags.retrying = true;
  throw retry_exception(&attempt);
}

}  // namespace estm
