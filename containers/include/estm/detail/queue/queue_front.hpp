#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/views/queue_view.hpp>
#include <estm/shared.hpp>

#include <concepts>
#include <cstddef>
#include <exception>
#include <optional>
#include <source_location>
#include <stdexcept>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace estm {

/// A push to a closed queue, or a pop from one that is closed and empty.
class [[gnu::visibility("default")]] queue_closed : public std::runtime_error {
 public:
  queue_closed() : std::runtime_error("estm: the queue is closed") {}
};

}  // namespace estm

namespace estm::detail {

template <class Value, class T>
concept pushable = !std::same_as<std::remove_cvref_t<Value>, transaction> && buildable_from<T, Value>;

// The members that queue and priority_queue share. `Self` supplies size and emplace, and privately:
// - store_, whose contents have the flag `closed`; use(tx), the attempt; and look_at_size(attempt), a looker;
// - await_room(tx) and has_room(tx, count), which throw if it is closed;
// - add(tx, store, args...), which does all or nothing; and link(tx, handle), for an element that is not in place;
// - next(tx, then), the place of the element that comes out next, which is false if there is none;
// - value_at(tx, place); and remove(tx, place), which does all or nothing.
template <class Self, storable T>
class queue_front : public composed_base {
  using location = std::source_location;

 public:
  using value_type = T;
  using size_type = std::size_t;
  using reference = T&;
  using const_reference = const T&;

  [[nodiscard]] queue_ro<Self> ro(transaction& tx) const noexcept { return {tx, static_cast<const Self&>(*this)}; }
  [[nodiscard]] queue_rw<Self> rw(transaction& tx) noexcept {
    must_order_keys<Self>();
    return {tx, self()};
  }

  /// Returns `condition(size(tx))`, and conflicts only with a commit that changes that answer. The condition is treated
  /// as by shared<T>::test.
  template <std::predicate<const std::size_t&> Condition>
  [[nodiscard]] bool test_size(transaction& tx, Condition condition) const {
    context& attempt = self().use(tx);
    return test_count(
        attempt, condition, [&] { return self().size(tx); }, [&] { return self().look_at_size(attempt); });
  }

  void push(transaction& tx, const T& value) {
    must_order_keys<Self>();
    self().emplace(tx, value);
  }
  void push(transaction& tx, T&& value) {
    must_order_keys<Self>();
    self().emplace(tx, std::move(value));
  }

  /// As push(), but returns false instead of waiting, and then leaves the value alone.
  template <class Value = T>
    requires buildable_from<T, Value>
  [[nodiscard]] bool try_push(transaction& tx, Value&& value) {
    if (!self().has_room(tx, 1)) return false;
    self().add(tx, *self().store_, std::forward<Value>(value));
    return true;
  }

  /// Removes the next element and returns it, or retries until there is one.
  T pop(transaction& tx) { return take<T>(tx, wait(tx)); }

  /// As pop(), but returns nothing instead of waiting.
  [[nodiscard]] std::optional<T> try_pop(transaction& tx) {
    const auto place = self().next(tx, if_empty::go_on);
    return place ? take<std::optional<T>>(tx, place) : std::nullopt;
  }

  /// As pop(), without the copy: the way to remove a move-only or composed element, after looking at it.
  void discard(transaction& tx) { self().remove(tx, wait(tx)); }

  /// Removes all the elements, and returns them in order. It does not wait.
  [[nodiscard]] std::vector<T> drain(transaction& tx) {
    std::vector<T> values;
    all_or_nothing(context_of(tx), [&] {
      while (const auto place = self().next(tx, if_empty::go_on)) {
        values.push_back(copy_of(tx, place));
        self().remove(tx, place);
      }
    });
    return values;
  }

  /// Ends pushing for good, and wakes those who wait. The elements can still be popped.
  void close(transaction& tx) {
    if (!closed(tx)) detail::open(self().use(tx), *self().store_->closed) = true;
  }

  [[nodiscard]] bool closed(transaction& tx) const { return detail::read(self().use(tx), *self().store_->closed); }

  // Each of these is a block of its own, which like any block nests in a running one.

  /// Builds the element before its block, so the value may be move-only.
  template <pushable<T> Value = T>
  void push(Value&& value, location site = location::current()) {
    must_order_keys<Self>();
    offer(std::forward<Value>(value), [&](transaction& tx) { return self().await_room(tx), true; }, site);
  }

  template <pushable<T> Value = T>
  [[nodiscard]] bool try_push(Value&& value, location site = location::current()) {
    const auto admit = [&](transaction& tx) { return self().has_room(tx, 1); };
    if constexpr (std::is_reference_v<Value> || std::is_trivially_copyable_v<Value> || can_give_back<Value>) {
      return offer(std::forward<Value>(value), admit, site);
    } else {
      return build_in_block(std::forward<Value>(value), admit, site);
    }
  }

  T pop(location site = location::current()) {
    return run([&](transaction& tx) { return pop(tx); }, site);
  }

  [[nodiscard]] std::optional<T> try_pop(location site = location::current()) {
    return run([&](transaction& tx) { return try_pop(tx); }, site);
  }

  void close(location site = location::current()) {
    run([&](transaction& tx) { close(tx); }, site);
  }

  static auto ro() ESTM_DETAIL_NEEDS_TX;
  static auto rw() ESTM_DETAIL_NEEDS_TX;
  static auto test_size(argument) ESTM_DETAIL_NEEDS_TX;
  static auto closed() ESTM_DETAIL_NEEDS_TX;
  static auto discard() ESTM_DETAIL_NEEDS_TX;
  static auto drain() ESTM_DETAIL_NEEDS_TX;

 protected:
  void check_open(transaction& tx) const {
    if (closed(tx)) throw queue_closed();
  }

 private:
  template <class Value>
  static constexpr bool can_give_back =
      std::same_as<Value, T> && !composed<Value> && std::is_nothrow_move_assignable_v<Value>;

  Self& self() noexcept { return static_cast<Self&>(*this); }
  const Self& self() const noexcept { return static_cast<const Self&>(*this); }

  template <transaction_body Body>
  result_of<Body> run(Body body, location site, attempt_kind kind = attempt_kind::optimistic) {
    return detail::run_block(self().store_.group(), kind, body, site);
  }

  // With priority the block cannot lose, so it takes the value once, and only when there is room.
  template <class Value, std::predicate<transaction&> Admit>
  bool build_in_block(Value&& value, Admit admit, location site) {
    const auto add = [&](transaction& tx) {
      return admit(tx) && (self().add(tx, *self().store_, std::forward<Value>(value)), true);
    };
    return run(add, site, attempt_kind::priority);
  }

  template <class Value, std::predicate<transaction&> Admit>
  bool offer(Value&& value, Admit admit, location site) {
    if constexpr (composed<T>) {
      return build_in_block(std::forward<Value>(value), admit, site);
    } else if constexpr (plain<T>) {
      const T made = detail::construct<T>(std::forward<Value>(value));
      return run([&](transaction& tx) { return admit(tx) && (self().add(tx, *self().store_, made), true); }, site);
    } else {
      // An outer block that is undone would not free an element that was made apart from it.
      const group_state& group = self().store_.group();
      if (running_block(group) != nullptr) return build_in_block(std::forward<Value>(value), admit, site);
      auto made = make_unlinked<T>(group, [&] { return detail::construct<T>(std::forward<Value>(value)); });
      const auto give_back = [&] {
        if constexpr (can_give_back<Value>) value = std::move(unshared_value(*made));
      };
      try {
        if (!run([&](transaction& tx) { return admit(tx) && (self().link(tx, made.get()), true); }, site))
          return give_back(), false;
      } catch (...) {
        give_back();
        throw;
      }
      std::ignore = made.release();
      return true;
    }
  }

  auto wait(transaction& tx) {
    const auto place = self().next(tx, if_empty::retry);
    if (place) return place;
    check_open(tx);
    estm::retry(tx);
  }

  template <std::semiregular Place>
  const T& copy_of(transaction& tx, const Place& place) {
    static_assert(std::is_copy_constructible_v<T>,
                  "estm: pop returns a copy, since other snapshots still see the element, and this type cannot be "
                  "copied. Queue an estm::parcel of it, or look at it with front or top and remove it with discard.");
    return self().value_at(tx, place);
  }

  // The element stays readable, so the result is copied straight to the caller, and the removal is undone if that
  // throws.
  template <class Result, std::semiregular Place>
  Result take(transaction& tx, const Place& place) {
    const T& value = copy_of(tx, place);
    if constexpr (std::is_trivially_copy_constructible_v<T>) {
      self().remove(tx, place);
      return Result(value);
    } else {
      savepoint before(context_of(tx));
      self().remove(tx, place);
      struct keep_on_return {
        savepoint& level;
        int exceptions = std::uncaught_exceptions();
        ~keep_on_return() {
          if (std::uncaught_exceptions() == exceptions) level.keep();
        }
      } const guard{before};
      return Result(value);
    }
  }
};

}  // namespace estm::detail
