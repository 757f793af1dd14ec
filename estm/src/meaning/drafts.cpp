#include <estm/detail/meaning/drafts.hpp>

#include <estm/detail/meaning/predicates.hpp>

#include <utility>

namespace estm::detail {

void draft_log::withdraw_from(std::size_t first) noexcept {
  for (; applied > first; --applied) {
    deferred* undone = operations[applied - 1];
    (first_to_revert != nullptr ? last_to_revert->next_to_revert : first_to_revert) = undone;
    last_to_revert = undone;
  }
  operations.resize(first);
  spoiled = spoiled || operations.empty();  // Then nothing at all need be written.
  lags = true;
}

void drafts::discard(context& attempt) noexcept {
  draft_log& log = attempt.draft_;
  log.copies.discard(attempt.memory);
  log.applied = 0;
  log.first_to_revert = nullptr;
  log.spoiled = false;
  ++attempt.epoch_;
}

void drafts::update_slowly(context& attempt) {
  draft_log& log = attempt.draft_;
  while (log.lags) {
    if (log.spoiled) {
      predicates::outlive_draft(attempt);
      if (log.applied != 0) attempt.may_revalidate(log.operations.size());
      discard(attempt);
    }
    log.spoiled = true;  // Which stays, if an operation throws half-way.
    while (log.first_to_revert != nullptr) {
      ++attempt.epoch_;
      std::exchange(log.first_to_revert, log.first_to_revert->next_to_revert)->revert(attempt);
    }
    for (; log.applied != log.operations.size(); ++log.applied) log.operations[log.applied]->apply(attempt);
    log.spoiled = log.lags = false;
    make_up_for_lag(attempt);
  }
}

// An operation may build on a version that has been replaced, which the commit puts right. But a lazy snapshot can miss
// finished commits, and the draft must not show the attempt such a past.
void drafts::make_up_for_lag(context& attempt) noexcept {
  const stamp later = std::exchange(attempt.met_later_, 0);
  if (later > attempt.snapshot_ && !attempt.exact_) attempt.extend(later);
}

const version* drafts::peek_slowly(context& attempt, const handle& target) {
  const write* entry = attempt.draft_.copies.find(target);
  return entry != nullptr ? entry->copy : attempt.peek_committed(target);
}

const version* drafts::read_slowly(context& attempt, const handle& target) {
  const write* entry = attempt.draft_.copies.find(target);
  if (entry == nullptr) return attempt.at_snapshot(target);
  return entry->action == intent::destroy ? nullptr : entry->copy;
}

}  // namespace estm::detail
