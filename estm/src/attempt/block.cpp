// What a block does when it nests, loses, retries or throws.

#include <estm/detail/attempt/block.hpp>
#include <estm/detail/waiting/wait_limit.hpp>

#include <bit>
#include <exception>

namespace estm::detail {

namespace {

constexpr unsigned conflicts_before_priority = 8;

// A block that keeps waking to find its condition false may be losing a race, or its condition may just be rare. So it
// gets priority in bursts: each longer than the last, so that it is not passed over for ever, and twice as far on, so
// that it costs the writers little.
bool is_starving(std::uint64_t awakenings) noexcept {
  return awakenings >= 8 &&
         awakenings - std::bit_floor(awakenings) < std::uint64_t{2} * static_cast<unsigned>(std::bit_width(awakenings));
}

}  // namespace

void block::enter_inside() {
  const transaction* outer = tx_->parent_ != nullptr ? tx_->parent_ : running_block(*tx_->group_);
  if (outer == nullptr) return tx_->begin(mode_, site_);  // The thread is in blocks of other groups only.
  // A block nests in the innermost level, even one started by hand, unless it names a parent.
  if (outer->usable_ == nullptr && (outer == tx_->parent_ || outer->deciding_)) outer->fail_unusable();
  context& attempt = *outer->context_;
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
  if (signal.is_for(tx_->context_) && !tx_->context_->is_irrevocable()) tx_->context_->doom();
  return absorb_error();
}

bool block::absorb_error() noexcept {
  tx_->roll_back_children();
  const context& attempt = *tx_->context_;
  // What is no C++ exception, such as a thread's cancellation, must go on.
  if (std::current_exception() != nullptr) {
    if (attempt.flags.retrying || (tx_->outer_ == nullptr && attempt.must_rerun() && !attempt.is_irrevocable()))
      return true;
  }
  tx_->roll_back();
  return false;
}

void block::give_way() {
  const bool may_wait = tx_->context_->flags.writable;
  tx_->leave_nested(false);
  if (!may_wait) misuse("retry inside read_only, which never waits; use atomically");
}

bool block::recover_nested(wait_limit* limit) {
  give_way();
  if (limit == nullptr) estm::retry(*tx_->outer_);
  if (limit->is_reached()) return false;
  misuse("a wait with a limit cannot sleep inside another block; put the limit on the outermost one, or use or_else");
}

bool block::recover(wait_limit* limit) {
  if (tx_->outer_ != nullptr) return recover_nested(limit);
  context& attempt = tx_->leave();
  bool wants_priority = false;
  if (attempt.flags.retrying && !attempt.must_rerun()) {
    wants_priority = is_starving(++awakenings_);
    switch (attempt.end_and_wait(limit, wants_priority)) {
      case awakening::limit_reached: return false;
      case awakening::granted: mode_ = start_mode::granted; return true;
      case awakening::needs_log: wants_priority = true; break;
      case awakening::changed: break;
    }
  } else {
    const bool irrevocable = attempt.is_irrevocable();
    attempt.end(ending::lost);
    if (irrevocable) misuse("a child's reset() inside irrevocably, which runs exactly once; use abort()");
    ++conflicts_;
    contention_.pause();
  }
  if (mode_ == start_mode::single_read) mode_ = start_mode::read_only;
  if (mode_ == start_mode::read_only) return true;
  mode_ = wants_priority || conflicts_ >= conflicts_before_priority ? start_mode::priority : start_mode::exact;
  return true;
}

}  // namespace estm::detail
