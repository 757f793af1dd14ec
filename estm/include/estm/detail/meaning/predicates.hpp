#pragma once

// Depending on an answer instead of on the objects behind it.

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/keepsake.hpp>

#include <concepts>
#include <functional>
#include <new>
#include <optional>
#include <type_traits>
#include <utility>

namespace estm::detail {

void stop_making_predicates(context& attempt) noexcept;
bool make_room_for_predicate(context& attempt) noexcept;
void rest_through_draft(context& attempt, const handle& target, const version* seen) noexcept;

// The part of extend() that checks the predicates and redoes the draft. If it fails the attempt has lost, and stays.
bool move_snapshot(context& attempt, snapshot& later) noexcept;

// Other attempts read the objects that a predicate would rest on.
[[nodiscard]] inline bool makes_predicates(const context& attempt) noexcept {
  return attempt.kind == attempt_kind::optimistic;
}

[[nodiscard]] inline bool keeps_log(const context& attempt) noexcept { return logs_reads(attempt.kind); }

[[nodiscard]] inline read_log& grounds(context& attempt) noexcept {
  return makes_predicates(attempt) ? attempt.predicates.watches() : attempt.reads;
}

// Something for a predicate to refer to, such as a copy of a key. It lasts until the attempt ends. Null if the attempt
// makes no predicates.
template <std::destructible T, class... Args>
T* keep_for_predicate(context& attempt, Args&&... args) {
  try {
    if (makes_predicates(attempt)) return &attempt.use_records().make<T>(std::forward<Args>(args)...);
  } catch (const std::bad_alloc&) {
    stop_making_predicates(attempt);
  }
  return nullptr;
}

// Null likewise. Either way the caller goes on to rest_on().
template <std::derived_from<predicate> Predicate, class... Args>
Predicate* make_predicate(context& attempt, Args&&... args) {
  if (!makes_predicates(attempt) || (attempt.predicates.is_full() && !make_room_for_predicate(attempt))) return nullptr;
  auto* made = keep_for_predicate<Predicate>(attempt, std::forward<Args>(args)...);
  if (made != nullptr) attempt.predicates.add(*made);
  return made;
}

// The predicate just made rests on this object, as a search has just seen it in the draft or at the snapshot.
inline void rest_on(context& attempt, const handle& target, const version* seen) noexcept {
  if (!attempt.draft.copies().empty()) return rest_through_draft(attempt, target, seen);
  log_in(attempt, grounds(attempt), target, seen);
}

template <std::derived_from<predicate> Predicate, class... Args>
[[gnu::noinline]] Predicate* claim_slowly(context& attempt, const handle& target, const version* seen, Args... args) {
  auto* const made = make_predicate<Predicate>(attempt, args...);
  rest_on(attempt, target, seen);
  return made;
}

// make_predicate() and rest_on() in one.
template <std::derived_from<predicate> Predicate, class... Args>
  requires std::is_trivially_destructible_v<Predicate>
Predicate* claim_on(context& attempt, const handle& target, const version* seen, Args... args) {
  predicate_log& log = attempt.predicates;
  const bool is_quick = makes_predicates(attempt) && attempt.draft.copies().empty() && !log.is_full();
  void* const room = is_quick ? attempt.records.try_allocate(sizeof(Predicate), alignof(Predicate)) : nullptr;
  if (room == nullptr || !log.watches().try_add({&target, seen})) [[unlikely]]
    return claim_slowly<Predicate>(attempt, target, seen, args...);
  attempt.worsen(standing::semantic);
  auto* const made = ::new (room) Predicate(args...);
  log.add(*made);
  return made;
}

// Where bytes that the attempt has read in a committed version were when it first read them. See keep_address().
struct earlier_address {
  const void* first;
};

[[nodiscard]] inline const void* first_address(const context& attempt, const void* bytes) noexcept {
  const earlier_address* const kept = find_keepsake<earlier_address>(attempt, bytes, nullptr);
  return kept != nullptr ? kept->first : bytes;
}

// How a predicate reads committed state.
class observer {
 public:
  // At the attempt's snapshot, resting on nothing.
  explicit observer(context& attempt) noexcept : attempt_(&attempt), at_(&attempt.view) {}
  observer(context& attempt, read_log& log) noexcept : observer(attempt, attempt.view, &log) {}
  observer(context& attempt, snapshot& at, read_log* log) noexcept : attempt_(&attempt), at_(&at), log_(log) {}

  // The value, on which the predicate now rests.
  template <storable T>
  const T& operator()(const shared<T>& object) {
    return storage<T>::value(rest_on(handles::of(object)));
  }

  const version* rest_on(const handle& target) {
    const version* seen = version_of(target);
    if (log_ != nullptr) log_in(*attempt_, *log_, target, seen);
    if (is_later(*attempt_, target, seen)) changed_ = &target;
    return seen;
  }

  part_array parts_of(const handle& target) { return {target, rest_on(target)}; }

  // The value, on which it does not.
  template <storable T>
  const T& in_passing(const shared<T>& object) const {
    return storage<T>::value(version_of(handles::of(object)));
  }

  // The same bytes lie elsewhere in a later version. What a program sees must not depend on others, so the attempt goes
  // on using the first.
  void keep_address(const void* now, const void* before) const {
    const earlier_address earlier{first_address(*attempt_, before)};
    keepsake<earlier_address>(*attempt_, now, nullptr, [&] { return earlier; });
  }

  // One of the objects rested on that differs from the attempt's snapshot, or null.
  [[nodiscard]] const handle* changed() const noexcept { return changed_; }

  // Whether a block that has been undone created the object, so that what its value refers to may be gone.
  [[nodiscard]] bool is_undone(const handle& object) const noexcept {
    const write* own = attempt_->writes.find(object);
    return own != nullptr && own->is_undone_creation();
  }

 private:
  [[nodiscard]] const version* version_of(const handle& target) const {
    return at_ == &attempt_->view ? see(*attempt_, target) : at_->version_of(target, target.load_unlocked());
  }

  context* attempt_;
  snapshot* at_;
  read_log* log_ = nullptr;
  const handle* changed_ = nullptr;
};

// A question has two halves. One looks at committed state and does nothing else, and the other judges what it found.
template <class Look>
concept looker = std::copy_constructible<Look> && std::invocable<const Look&, observer&>;

// For something that an iterator names and the attempt does not see. If a later commit made it, then it came from
// outside the attempt, which is doomed as if it had read an object younger than itself. Otherwise it has been erased.
template <looker Look>
void* find_younger(context& attempt, const Look& look) {
  observer at_snapshot(attempt);
  if (look(at_snapshot) != nullptr) fail_destroyed();
  snapshot later;
  later.take(attempt.group.clock.advance().time, attempt.group.id);  // Not every commit moves the clock.
  observer now(attempt, later, nullptr);
  void* const found = look(now);
  if (found == nullptr) fail_destroyed();
  if (logs_reads(attempt.kind)) attempt.lose_over(attempt.blame.subject, standing::doomed);
  return found;
}

template <class Judge, class Look>
concept judge_of =
    std::copy_constructible<Judge> && std::predicate<const Judge&, std::invoke_result_t<const Look&, observer&>>;

template <looker Look, judge_of<Look> Judge>
struct question final : predicate {
  question(const Look& given_look, const Judge& given_judge)
      : predicate(nullptr), look(given_look), judge(given_judge) {}

  bool hold(batch /*these*/, observer& /*before*/, observer& now) const override {
    if (!answer) return true;
    const auto found = look(now);
    return now.changed() == nullptr || static_cast<bool>(std::invoke(judge, found)) == *answer;
  }

  [[no_unique_address]] Look look;
  [[no_unique_address]] Judge judge;
  std::optional<bool> answer;  // Empty if judging threw.
};

// Asks a question about committed state. The attempt depends on the answer alone.
template <looker Look, judge_of<Look> Judge>
bool ask(context& attempt, const Look& look, const Judge& judge) {
  observer in_passing(attempt);
  const auto found = search(attempt, [&] { return look(in_passing); });
  const auto rest_in = [&](read_log& log) {
    observer resting(attempt, log);
    look(resting);
    if (resting.changed() != nullptr) attempt.lose_over(resting.changed(), standing::doomed);  // As a read is.
  };
  auto* kept = make_predicate<question<Look, Judge>>(attempt, look, judge);
  if (logs_reads(attempt.kind)) rest_in(grounds(attempt));
  try {
    const auto answer = static_cast<bool>(std::invoke(judge, found));
    if (kept != nullptr) kept->answer = answer;
    return answer;
  } catch (...) {
    // An exception may tell the block anything about the values.
    if (kept != nullptr) rest_in(attempt.reads);
    throw;
  }
}

}  // namespace estm::detail
