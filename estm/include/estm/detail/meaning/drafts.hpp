#pragma once

// Deferred operations, and access to the objects that they manage. Such an object is written through the draft alone.
// Nothing here makes the attempt depend on it: the container adds the reads or predicates that its answers need.

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/context.hpp>
#include <estm/detail/meaning/draft_log.hpp>

#include <concepts>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>

namespace estm::detail {

struct drafts {
  // Makes the draft show exactly the attempt's operations. Every use of it starts with this.
  static void update(context& attempt) {
    if (attempt.draft_.lags) [[unlikely]]
      update_slowly(attempt);
  }

  // Whether the attempt sees committed state alone.
  static bool is_blank(const context& attempt) noexcept {
    return attempt.draft_.copies.empty() && !attempt.draft_.lags;
  }

  static const write* entry_for(context& attempt, const handle& target) noexcept {
    return attempt.draft_.copies.find(target);
  }

  template <std::derived_from<deferred> Operation, class... Args>
  static Operation& make(context& attempt, Args&&... args) {
    attempt.check_writable();
    return attempt.draft_.records.make<Operation>(std::forward<Args>(args)...);
  }

  // Room for an operation's pointers.
  static std::span<void*> make_pointers(context& attempt, std::size_t count) {
    return attempt.draft_.records.make_pointers(count);
  }

  // Logs the operation, to be applied when the draft is next used or at commit.
  static void defer(context& attempt, deferred& operation) {
    attempt.draft_.operations.push_back(&operation);
    attempt.draft_.lags = true;
  }

  // Logs the operation and applies it now, to a draft that is up to date, by a `step` that has the same effect as its
  // apply(). The caller holds a savepoint.
  template <std::invocable Step>
  static void perform(context& attempt, deferred& operation, Step step) {
    draft_log& log = attempt.draft_;
    log.operations.push_back(&operation);
    log.spoiled = log.lags = true;  // Which stays, if the step throws half-way.
    step();
    log.spoiled = log.lags = false;
    ++log.applied;
    if (attempt.met_later_ != 0) [[unlikely]]
      make_up_for_lag(attempt);
  }

  [[gnu::noinline]] static void perform(context& attempt, deferred& operation) {
    update(attempt);
    perform(attempt, operation, [&] { operation.apply(attempt); });
  }

  // For a search. Returns null if the snapshot had to move; the caller then starts again, from update().
  static const version* peek_version(context& attempt, const handle& target) {
    const version* seen = attempt.plain_version(target, attempt.draft_.copies);
    return seen != nullptr ? seen : peek_slowly(attempt, target);
  }

  template <storable T>
  static const T* peek(context& attempt, const shared<T>& object) {
    return value_or_null<T>(peek_version(attempt, handles::of(object)));
  }

  // Never moves the snapshot. Returns null if the draft has destroyed the object.
  static const version* read_version(context& attempt, const handle& target) {
    const version* seen = attempt.plain_version(target, attempt.draft_.copies);
    return seen != nullptr ? seen : read_slowly(attempt, target);
  }

  template <storable T>
  static const T& read(context& attempt, const shared<T>& object) {
    return storage<T>::value(read_version(attempt, handles::of(object)));
  }

  // The value at the snapshot, without the attempt's operations.
  template <storable T>
  static const T& committed(context& attempt, const shared<T>& object) {
    return storage<T>::value(base_of(attempt, handles::of(object)));
  }

  // How much the draft has added to a count in the object. A decrease wraps around.
  template <storable T, std::invocable<const T&> Count = std::identity>
  static std::size_t growth(context& attempt, const shared<T>& object, Count count = {}) noexcept {
    const write* entry = entry_for(attempt, handles::of(object));
    if (entry == nullptr) return 0;
    return std::invoke(count, storage<T>::value(entry->copy)) - std::invoke(count, storage<T>::value(entry->base));
  }

  // The rest is for apply() and revert().

  template <storable T>
  static T& open(context& attempt, shared<T>& object) {
    handle& target = handles::of(object);
    write_log& copies = attempt.draft_.copies;
    if (const write* entry = copies.find(target)) return storage<T>::value(entry->copy);
    version* base = base_to_replace(attempt, target);
    version* copy =
        storage<T>::make_version(target, attempt.memory, [&] { return T(storage<T>::value(std::as_const(base))); });
    attempt.count_copy(storage<T>::is_in_slot(&target, copy));
    copies.add(target, storage<T>::type(), base, copy, intent::write, attempt.memory);
    return storage<T>::value(copy);
  }

  template <storable T, maker_of<T> Make>
  static shared<T>* create(context& attempt, Make make) {
    return create_in<T>(attempt, attempt.draft_.copies, make);
  }

  template <storable T>
  static void destroy(context& attempt, shared<T>& object) {
    open(attempt, object);
    attempt.draft_.copies.destroy(*attempt.draft_.copies.find(handles::of(object)), attempt.memory);
  }

  template <storable T>
  static void revive(context& attempt, shared<T>& object) noexcept {
    attempt.draft_.copies.find(handles::of(object))->action = intent::write;
  }

  static void discard(context& attempt) noexcept;

 private:
  static const version* base_of(context& attempt, const handle& target) {
    const version* seen = attempt.plain_version(target);
    return seen != nullptr ? seen : attempt.at_snapshot(target);
  }

  static version* base_to_replace(context& attempt, const handle& target) {
    const version* base = base_of(attempt, target);
    if (!attempt.semantic_ || attempt.predicates_.next_review == 0) attempt.log(target, base);
    return const_cast<version*>(base);  // NOLINT(cppcoreguidelines-pro-type-const-cast): it is retired through this.
  }

  [[gnu::noinline]] static void update_slowly(context& attempt);
  static void make_up_for_lag(context& attempt) noexcept;
  static const version* peek_slowly(context& attempt, const handle& target);
  static const version* read_slowly(context& attempt, const handle& target);
};

}  // namespace estm::detail
