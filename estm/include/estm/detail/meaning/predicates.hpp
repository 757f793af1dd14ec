#pragma once

// Depending on an answer instead of on the objects behind it.

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/context.hpp>
#include <estm/detail/meaning/predicate_log.hpp>

#include <concepts>
#include <new>
#include <optional>
#include <type_traits>
#include <utility>

namespace estm::detail {

// Where an attempt has no use for predicates, because it keeps no log, cannot lose, follows a protocol that orders each
// read or has made too many, make() returns null. All else here takes that to mean a plain read.
struct predicates {
  // A predicate, or something that one refers to, such as a copy of a key. It lasts until the attempt ends.
  template <std::destructible T, class... Args>
  static T* make(context& attempt, Args&&... args) {
    if (!attempt.semantic_) return nullptr;
    predicate_log& log = attempt.predicates_;
    if (log.watches.size() >= log.next_review && !review(attempt)) return nullptr;
    try {
      return &log.records.make<T>(std::forward<Args>(args)...);
    } catch (const std::bad_alloc&) {
      attempt.note_failed_log();
      return nullptr;
    }
  }

  // `owner` rests on this object, which the attempt has just seen in the draft or at its snapshot.
  static void rest_on(context& attempt, predicate* owner, const handle& target, const version* seen) noexcept {
    std::vector<watch>& watches = attempt.predicates_.watches;
    if (owner != nullptr && attempt.draft_.copies.empty() && watches.size() != watches.capacity()) [[likely]] {
      watches.push_back({&target, seen, owner});
    } else if (attempt.logging_) {
      rest_on_slowly(attempt, owner, target, seen);
    }
  }

  // Checks again those that rest on something changed by `later`. Returns false if one no longer holds.
  static bool recheck(context& attempt, stamp later) noexcept;

  // Keeps the predicates that rest on the draft alert to what it has replaced, now that the draft is to go.
  static void outlive_draft(context& attempt) noexcept;

 private:
  friend class observer;

  static void add(context& attempt, const watch& entry) noexcept;
  static void rest_on_slowly(context& attempt, predicate* owner, const handle& target, const version* seen) noexcept;
  static bool review(context& attempt) noexcept;
};

// How a predicate reads committed state.
class observer {
 public:
  // For a predicate's first evaluation.
  observer(context& attempt, predicate* owner) noexcept
      : attempt_(&attempt),
        owner_(owner),
        now_(settled_snapshot(attempt)),
        first_watch_(attempt.predicates_.watches.size()) {}

  // For a recheck at a later snapshot.
  observer(context& attempt, predicate& owner, stamp later) noexcept
      : attempt_(&attempt), owner_(&owner), now_(later) {}

  // The value, on which the predicate now rests.
  template <storable T>
  const T& now(const shared<T>& object) {
    const handle& target = handles::of(object);
    // At the attempt's own snapshot, or any later one, a plain version is the right one.
    const version* seen = attempt_->plain_version(target);
    std::vector<watch>& watches = attempt_->predicates_.watches;
    if (seen == nullptr || owner_ == nullptr || watches.size() == watches.capacity()) [[unlikely]] {
      return storage<T>::value(watch_version(target));
    }
    watches.push_back({&target, seen, owner_});
    return storage<T>::value(seen);
  }

  // The value, on which it does not.
  template <storable T>
  const T& now_in_passing(const shared<T>& object) const {
    return storage<T>::value(context::version_at(handles::of(object).load_unlocked(), now_));
  }

  // In a recheck, the value at the attempt's snapshot, where the predicate held.
  template <storable T>
  const T& before(const shared<T>& object) const {
    return storage<T>::value(context::version_at(handles::of(object).load_unlocked(), attempt_->snapshot_));
  }

  // After a first evaluation: if it met a version later than the snapshot and could move the snapshot there, forgets
  // the evaluation and returns true. That is needed once at most, to make up for the lazy clock.
  [[nodiscard]] bool caught_up() noexcept { return newest_met_ > now_ && catch_up(); }

 private:
  static stamp settled_snapshot(context& attempt) noexcept {
    if (attempt.ahead_) attempt.settle();
    return attempt.snapshot_;
  }

  const version* watch_version(const handle& target);
  bool catch_up() noexcept;

  context* attempt_;
  predicate* owner_;
  stamp now_;
  stamp newest_met_ = 0;
  std::size_t first_watch_ = 0;
};

template <class Ask>
concept question = std::copy_constructible<Ask> && std::predicate<const Ask&, observer&>;

template <question Ask>
struct answered final : predicate {
  explicit answered(const Ask& given) : ask(given) {}
  bool holds(observer& committed) const override { return answer == static_cast<bool>(ask(committed)); }

  Ask ask;
  std::optional<bool> answer;  // Empty if asking threw, so that any change is a conflict.
};

// Asks a question about committed state. The attempt depends on the answer alone.
template <question Ask>
bool test(context& attempt, const Ask& ask) {
  auto* logged = predicates::make<answered<Ask>>(attempt, ask);
  observer committed(attempt, logged);
  bool answer = ask(committed);
  if (committed.caught_up()) answer = ask(committed);
  if (logged != nullptr) logged->answer = answer;
  return answer;
}

}  // namespace estm::detail
