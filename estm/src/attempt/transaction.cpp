// Driving a transaction by hand.

#include <estm/transaction.hpp>

#include "../extensions/item_log.hpp"
#include "../waiting/sleepers.hpp"

namespace estm {

using detail::attempt_kind;
using detail::context;
using detail::ending;
using detail::misuse;

namespace {

void check_driven_by_hand(const detail::token& level) {
  if (level.attempt() == nullptr) return;
  detail::check_library(level.group());
  if (level.is_deciding()) level.fail_unusable();
  if (level.is_in_block()) misuse("a block ends its own transaction; let it run to its end, or throw to leave it");
}

void start_by_hand(detail::token& level, attempt_kind kind, std::source_location site) {
  level.begin(kind, detail::driver::hand, site);
  // So that synchronize() can refuse to wait for it. Relaxed: only the thread named acts on its name.
  level.use().starter.store(detail::thread_serial(), std::memory_order_relaxed);
}

bool commit_by_hand(detail::token& level, bool refusal_throws) {
  context& attempt = level.use();
  check_driven_by_hand(level);
  const bool retrying = attempt.block.retrying;
  if (level.outer() != nullptr) {
    level.leave_nested(!retrying);
    return !retrying;
  }
  bool committed = false;
  try {
    committed = !retrying && detail::commit(attempt);
  } catch (const commit_refused&) {
    level.roll_back();
    if (refusal_throws) throw;
    return false;
  } catch (...) {
    level.roll_back();
    throw;
  }
  detail::end_attempt(level.leave(), committed ? ending::committed : ending::lost);
  return committed;
}

}  // namespace

detail::extension_log& detail::open_items(context& attempt) {
  if (attempt.kind == attempt_kind::read_only) {
    misuse("read_only cannot use a datatype or a last participant, which keep no old versions; use atomically");
  }
  if (!attempt.group.keeps_commit_order) {
    misuse("datatypes and last participants need commit order; use one that keeps it, such as protocol::multiversion");
  }
  attempt.worsen(standing::eventful);
  attempt.extensions.open_items();
  return attempt.extensions;
}

void transaction::add_hook(detail::hook_time when, detail::task<void> action) {
  context& attempt = token_.use();
  attempt.worsen(detail::standing::eventful);
  attempt.extensions.add_hook(when, std::move(action));
}

void transaction::set_last_participant(detail::task<bool> decide) {
  context& attempt = token_.use();
  detail::check_writable(attempt);
  detail::extension_log& extensions = detail::open_items(attempt);
  detail::task<bool>& last = extensions.items()->last_participant;
  if (last) misuse("a second last participant could refuse after the first has committed; combine them in one");
  extensions.add_undo_step(detail::task<void>([&last] { last = {}; }));
  last = std::move(decide);
}

void transaction::start(std::source_location site) {
  if (active()) misuse("start() on a running transaction; end it first, or nest with transaction(parent)");
  if (token_.parent() != nullptr) return token_.nest_in(token_.parent()->use(), detail::driver::hand);
  site_ = site;
  start_by_hand(token_, attempt_kind::optimistic, site);
}

bool transaction::try_commit() { return commit_by_hand(token_, false); }

void transaction::commit() {
  const context& attempt = token_.use();
  check_driven_by_hand(token_);
  if (attempt.block.retrying) throw retry_exception(&attempt);
  if (!commit_by_hand(token_, true)) throw abort_exception(&attempt);
}

void transaction::abort() {
  check_driven_by_hand(token_);
  if (!active()) return;
  if (token_.outer() != nullptr) return token_.roll_back();
  token_.roll_back_children();
  detail::end_attempt(token_.leave(), ending::cancelled);
}

void transaction::reset() {
  abort();
  if (token_.parent() == nullptr) return start(site_);
  detail::give_up(token_.parent()->use(), nullptr);
}

void transaction::retry() {
  if (!active() || token_.is_deciding()) token_.fail_unusable();
  if (token_.is_in_block()) estm::retry(*this);
  detail::check_library(token_.group());
  token_.roll_back_children();
  if (token_.outer() != nullptr) {
    token_.leave_nested(false);
    detail::throw_retry(token_.outer()->use());
  }
  const bool needs_log = detail::end_and_wait(token_.leave(), nullptr, false, nullptr) == detail::awakening::needs_log;
  start_by_hand(token_, needs_log ? attempt_kind::priority : attempt_kind::optimistic, site_);
}

void retry(transaction& tx) { detail::throw_retry(detail::context_of(tx)); }

}  // namespace estm
