#include <estm/detail/meaning/predicates.hpp>

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

namespace estm::detail {

bool predicate_log::make_room(std::size_t others) noexcept try {
  constexpr std::size_t allowed_per_object = 256;  // A node has up to 32 entries.
  const std::size_t count = all_.size();
  if (count >= always_allowed) {
    watches_.drop_repeats();
    if (count >= allowed_per_object * (watches_.size() + others)) return false;
  }
  all_.reserve(std::max<std::size_t>(64, 2 * count));
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

void stop_making_predicates(context& attempt) noexcept {
  attempt.kind = attempt_kind::literal;
  attempt.draft.start_over_watching();
}

bool make_room_for_predicate(context& attempt) noexcept {
  attempt.worsen(standing::eventful);
  if (attempt.predicates.make_room(attempt.writes.size() + attempt.draft.copies().size())) return true;
  stop_making_predicates(attempt);
  return false;
}

// The draft may have led a search to an object that committed state would not. But the two differ only in what the
// draft has replaced, so resting on all of that is enough.
void rest_through_draft(context& attempt, const handle& target, const version* seen) noexcept {
  for (const write& each : attempt.draft.take_unwatched()) {
    if (!each.created) log_in(attempt, grounds(attempt), *each.target, each.base);
  }
  if (attempt.draft.copies().find(target) == nullptr) log_in(attempt, grounds(attempt), target, seen);
}

namespace {

// What checking a predicate or applying an operation costs, in checks of a head.
constexpr std::size_t cost_of_a_search = 16;

// Batches come first, and then the rest in the order of their making: a user's condition may count on every answer
// that came before it.
std::vector<const predicate*> in_checking_order(predicate::batch all) {
  std::vector<const predicate*> ordered(all.begin(), all.end());
  if (!std::ranges::is_sorted(ordered, std::greater<>(), &predicate::index)) {
    std::ranges::stable_sort(ordered, std::greater<>(), &predicate::index);
  }
  return ordered;
}

void check_predicates(context& attempt, snapshot& later) noexcept try {
  const cancellation_guard put_off;
  const std::vector<const predicate*> ordered = in_checking_order(attempt.predicates.all());
  attempt.revalidations += cost_of_a_search * ordered.size();
  attempt.predicates.watches().clear();
  attempt.draft.start_over_watching();
  for (auto first = ordered.begin(), last = first; first != ordered.end() && !attempt.has_lost(); first = last) {
    const void* const index = (*first)->index;
    last = std::find_if(first + 1, ordered.end(), [&](auto* each) { return index == nullptr || each->index != index; });
    observer before(attempt);
    observer now(attempt, later, &attempt.predicates.watches());
    if (!(*first)->hold({first, last}, before, now)) attempt.lose_over(index != nullptr ? index : now.changed());
  }
} catch (...) {
  attempt.lose_over(nullptr);  // The rerun meets the same exception, where the block can see it.
}

bool is_outdated(const write& entry) noexcept {
  return !entry.created && !observation{entry.target, entry.base}.is_current();
}

}  // namespace

bool move_snapshot(context& attempt, snapshot& later) noexcept {
  const read_log& watches = attempt.predicates.watches();
  draft_log& draft = attempt.draft;
  attempt.revalidations += watches.size() + draft.copies().size();
  if (!std::ranges::all_of(watches, &observation::is_current)) check_predicates(attempt, later);
  if (attempt.has_lost()) return false;
  attempt.view.exchange(later);
  if (std::ranges::none_of(draft.copies(), is_outdated)) return true;
  attempt.revalidations += cost_of_a_search * draft.size();
  try {
    const cancellation_guard put_off;
    draft.rebuild(attempt);
  } catch (...) {
    attempt.view.exchange(later);
    attempt.lose_over(nullptr);  // As in check_predicates().
  }
  return !attempt.has_lost();
}

}  // namespace estm::detail
