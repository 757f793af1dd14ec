// What a block does when it nests, loses, retries or throws.

#include <estm/detail/block.hpp>

#include <exception>

namespace estm::detail {

void block::enter_nested() {
  context& attempt = tx_->parent_ != nullptr ? context_of(*tx_->parent_) : *running_block(*tx_->group_)->context_;
  tx_->nest_in(attempt);
  if (mode_ == start_mode::read_only) attempt.flags.writable = false;
}

bool block::commit_slowly() {
  if (tx_->usable_ == nullptr) misuse("a block ended while a child started in it runs; commit or abort the child");
  if (tx_->context_->flags.retrying) return false;
  tx_->leave_nested(true);
  return true;
}

bool block::absorb(const retry_exception& signal) noexcept {
  if (!signal.is_for(tx_->context_)) return absorb_error();
  tx_->roll_back_children();
  tx_->context_->flags.retrying = true;
  return true;
}

bool block::absorb(const abort_exception& signal) noexcept {
  if (signal.is_for(tx_->context_)) tx_->context_->doom();
  return absorb_error();
}

bool block::absorb_error() noexcept {
  tx_->roll_back_children();
  const context& attempt = *tx_->context_;
  // What is no C++ exception, such as a thread's cancellation, must go on.
  if (std::current_exception() != nullptr) {
    if (attempt.flags.retrying || (tx_->outer_ == nullptr && attempt.must_rerun())) return true;
  }
  tx_->roll_back();
  return false;
}

void block::give_way() {
  const bool may_wait = tx_->context_->flags.writable;
  tx_->leave_nested(false);
  if (!may_wait) misuse("retry inside read_only, which never waits; use atomically");
}

void block::recover() {
  if (tx_->outer_ != nullptr) {
    give_way();
    estm::retry(*tx_->outer_);
  }
  const bool retrying = tx_->context_->flags.retrying;
  if (retrying) {
    tx_->leave().end_and_wait();
  } else {
    tx_->leave().end();
    contention_.pause();
  }
  if (mode_ == start_mode::lazy) mode_ = start_mode::exact;
}

}  // namespace estm::detail
