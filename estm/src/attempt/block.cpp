// What a block does when it nests, loses, retries or throws.

#include <estm/detail/attempt/block.hpp>

#include <estm/detail/waiting/wait_limit.hpp>

#include "../waiting/sleepers.hpp"

#include <bit>
#include <exception>

namespace estm::detail {

namespace {

// A block that keeps waking to find its condition false may be losing a race, or its condition may just be rare. So it
// gets priority in bursts: each longer than the last, so that it is not passed over for ever, and twice as far on, so
// that it costs the writers little.
bool is_starving(std::uint32_t awakenings) noexcept {
  return awakenings >= 8 &&
         awakenings - std::bit_floor(awakenings) < 2 * static_cast<unsigned>(std::bit_width(awakenings));
}

bool is_irrevocable(const context& attempt) noexcept { return attempt.kind == attempt_kind::irrevocable; }

}  // namespace

bool may_run_again() noexcept {
  const token* each = this_thread.block;
  while (each != nullptr && !logs_reads(each->attempt()->kind)) each = each->enclosing_block();
  return each != nullptr;
}

void check_may_be_irrevocable() {
  for (const token* each = this_thread.block; each != nullptr; each = each->enclosing_block()) {
    if (!is_irrevocable(*each->attempt())) {
      misuse("irrevocably inside a block that may run again; make the outermost block irrevocable, or use on_commit");
    }
  }
}

void block::enter_slowly(token& level, attempt_kind kind, std::source_location site) {
  level.history() = {};
  const token* outer = level.parent() != nullptr ? level.parent() : running_block(level.group());
  if (outer == nullptr) return level.begin(kind, driver::block, site);
  // A block nests in the innermost level, even one started by hand, unless it names a parent.
  if (!outer->is_usable() && (outer == level.parent() || outer->is_deciding())) outer->fail_unusable();
  context& attempt = *outer->attempt();
  level.nest_in(attempt, driver::block);
  if (kind == attempt_kind::read_only) attempt.block.writable = false;
}

bool block::commit_slowly(token& level) {
  if (!level.is_usable()) misuse("a block ended while a child started in it runs; commit or abort the child");
  if (level.use().block.retrying) return false;
  if (level.outer() == nullptr) return detail::commit(level.use());
  level.leave_nested(true);
  return true;
}

void block::end_slowly(token& level) {
  // A nested block has left already.
  if (level.attempt() != nullptr) end_attempt(level.leave(), ending::committed);
}

bool block::absorb(token& level, const retry_exception& signal) noexcept {
  if (!signal.is_for(level.attempt())) return absorb_error(level);
  level.roll_back_children();
  level.attempt()->block.retrying = true;
  return true;
}

bool block::absorb(token& level, const abort_exception& signal) noexcept {
  context& attempt = *level.attempt();
  if (signal.is_for(&attempt) && !is_irrevocable(attempt)) attempt.worsen(standing::doomed);
  return absorb_error(level);
}

bool block::absorb_error(token& level) noexcept {
  level.roll_back_children();
  const context& attempt = *level.attempt();
  // What is no C++ exception, such as a thread's cancellation, must go on.
  if (std::current_exception() != nullptr) {
    if (attempt.block.retrying || (level.outer() == nullptr && attempt.is_doomed() && !is_irrevocable(attempt))) {
      return true;
    }
  }
  level.roll_back();
  return false;
}

void block::give_way(token& level) {
  const bool may_wait = level.attempt()->block.writable;
  level.leave_nested(false);
  if (!may_wait) fail_retry_in_read_only();
}

void block::recover(token& level, attempt_kind kind, std::source_location site, wait_limit* limit) {
  if (level.outer() != nullptr) {
    give_way(level);
    if (limit == nullptr) throw_retry(level.outer()->use());
    if (limit->is_reached()) return;
    misuse(
        "a wait with a limit cannot sleep inside another block; use retry_until in an or_else, or limit the outermost "
        "one");
  }

  block_history& so_far = level.history();
  context& attempt = level.leave();
  awakening woken = awakening::changed;
  finished_sleep slept;
  bool starving = false;
  if (attempt.wants_to_wait()) {
    starving = is_starving(++so_far.awakenings);
    woken = end_and_wait(attempt, limit, starving, &slept);
  } else {
    const bool irrevocable = is_irrevocable(attempt);
    end_attempt(attempt, ending::lost);
    if (irrevocable) misuse("a child's reset() inside irrevocably, which runs exactly once; use abort()");
    backoff(so_far.conflicts++).pause();
  }

  if (woken == awakening::limit_reached) return;
  if (woken == awakening::granted) {
    kind = attempt_kind::granted;
  } else if (kind != attempt_kind::read_only &&
             (starving || woken == awakening::needs_log || so_far.has_lost_too_often())) {
    kind = attempt_kind::priority;
  }
  level.begin(kind, driver::block, site);
  level.use().woken = slept.release();
}

}  // namespace estm::detail
