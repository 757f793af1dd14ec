#include <estm/detail/meaning/predicates.hpp>

#include <algorithm>
#include <new>

namespace estm::detail {

namespace {

bool is_replaced(const handle& target, const version* seen) noexcept { return target.load_unlocked() != head(seen); }

}  // namespace

const version* observer::watch_version(const handle& target) {
  if (owner_ == nullptr) return attempt_->read_in_place(target);
  attempt_->check_group(target);
  attempt_->note_subject(target);
  const head newest = target.load_unlocked();
  newest_met_ = std::max(newest_met_, newest.get()->written);
  const version* seen = context::version_at(newest, now_);
  predicates::add(*attempt_, {&target, seen, owner_});
  return seen;
}

bool observer::catch_up() noexcept {
  if (attempt_->lost_) return false;
  std::vector<watch>& watches = attempt_->predicates_.watches;
  watches.erase(watches.begin() + static_cast<std::ptrdiff_t>(first_watch_), watches.end());
  attempt_->extend(newest_met_);
  now_ = attempt_->snapshot_;
  return true;
}

void predicates::add(context& attempt, const watch& entry) noexcept try {
  std::vector<watch>& watches = attempt.predicates_.watches;
  if (watches.size() == watches.capacity()) attempt.untidy_ = true;
  watches.push_back(entry);
} catch (const std::bad_alloc&) {
  attempt.note_failed_log();
}

void predicates::rest_on_slowly(context& attempt, predicate* owner, const handle& target,
                                const version* seen) noexcept {
  const bool drafted = attempt.draft_.copies.find(target) != nullptr;
  if (owner == nullptr) {
    // Such an attempt has read all that its draft replaces.
    if (!drafted) attempt.log(target, seen);
    return;
  }
  if (!drafted) add(attempt, {&target, seen, owner});
  // Even then: the draft may have led the search to an object that committed state would not.
  if (!attempt.draft_.copies.empty()) add(attempt, {nullptr, nullptr, owner});
}

void predicates::outlive_draft(context& attempt) noexcept {
  const auto on_draft = [](const watch& each) { return each.target == nullptr; };
  if (std::ranges::none_of(attempt.predicates_.watches, on_draft)) return;
  for (const write& each : attempt.draft_.copies) {
    if (!each.created) add(attempt, {each.target, each.base, nullptr});
  }
}

// Repeating a question makes a new predicate each time. Once they far outnumber the objects touched, the attempt makes
// no more, which keeps its memory linear in the objects. Returns whether it may go on making them.
bool predicates::review(context& attempt) noexcept {
  constexpr std::size_t watches_per_object = 64;
  predicate_log& log = attempt.predicates_;
  if (log.next_review == 0) return false;
  attempt.untidy_ = true;
  read_log<observation> distinct;
  for (const watch& each : log.watches) {
    if (!distinct.add({each.target, each.seen})) break;
  }
  const std::size_t objects = distinct.size() + attempt.writes.size() + attempt.draft_.copies.size();
  log.next_review = log.watches.size() < watches_per_object * objects ? 2 * log.watches.size() : 0;
  if (log.next_review != 0) return true;
  // From here the attempt reads what its draft replaces, as one that never had predicates does.
  for (const write& each : attempt.draft_.copies) {
    if (!each.created) attempt.log(*each.target, each.base);
  }
  return false;
}

bool predicates::recheck(context& attempt, stamp later) noexcept {
  std::vector<watch>& watches = attempt.predicates_.watches;
  draft_log& draft = attempt.draft_;

  const handle* outdated = nullptr;  // Something that a draft replaced, and that has changed.
  for (const write& each : draft.copies) {
    if (!each.created && is_replaced(*each.target, each.base)) outdated = each.target;
  }
  bool disturbed = false;
  for (const watch& each : watches) {
    if (each.target == nullptr || !is_replaced(*each.target, each.seen)) continue;
    disturbed = true;
    if (each.owner == nullptr) {
      outdated = each.target;
    } else {
      each.owner->state = predicate::status::disturbed;
    }
  }
  if (outdated == nullptr && !disturbed) return true;

  const std::size_t old_count = watches.size();
  for (std::size_t i = 0; i != old_count; ++i) {
    const watch each = watches[i];
    if (each.owner == nullptr || each.owner->state == predicate::status::rechecked) continue;
    const handle* cause = each.target != nullptr ? each.target : outdated;
    if (cause == nullptr || (each.target != nullptr && each.owner->state == predicate::status::quiet)) continue;
    each.owner->state = predicate::status::rechecked;
    const std::size_t count = watches.size();
    bool holds = false;
    try {
      observer committed(attempt, *each.owner, later);
      holds = each.owner->holds(committed);
    } catch (...) {
      // The rerun meets the same exception, where the block can see it.
    }
    if (!holds || !attempt.may_revalidate(watches.size() - count)) attempt.lose_over(cause);
    if (attempt.lost_) return false;
  }

  // The rechecks have added their new watches at the end.
  const auto old_end = watches.begin() + static_cast<std::ptrdiff_t>(old_count);
  const auto superseded = [&](const watch& each) {
    return each.owner != nullptr ? each.owner->state == predicate::status::rechecked : outdated != nullptr;
  };
  const auto first_new = watches.erase(std::remove_if(watches.begin(), old_end, superseded), old_end);
  std::for_each(first_new, watches.end(), [](const watch& each) { each.owner->state = predicate::status::quiet; });
  if (outdated != nullptr && !draft.copies.empty()) draft.spoiled = draft.lags = true;
  return true;
}

}  // namespace estm::detail
