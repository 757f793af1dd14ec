#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/views/queue_view.hpp>
#include <estm/shared.hpp>

#include <concepts>
#include <cstddef>
#include <exception>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace estm::detail {

// The members that queue and priority_queue share. `Self` supplies emplace, and privately: next(tx, then), the place of
// the element that comes out next, which is false if there is none; value_at(tx, place); remove(tx, place), which does
// all or nothing; and wait_for_element(tx), which does not return.
template <class Self, storable T>
class queue_front : public composed_base {
 public:
  using value_type = T;
  using size_type = std::size_t;

  [[nodiscard]] queue_ro<Self> ro(transaction& tx) const noexcept { return {tx, static_cast<const Self&>(*this)}; }
  [[nodiscard]] queue_rw<Self> rw(transaction& tx) noexcept { return {tx, self()}; }

  void push(transaction& tx, const T& value) { self().emplace(tx, value); }
  void push(transaction& tx, T&& value) { self().emplace(tx, std::move(value)); }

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

 private:
  Self& self() noexcept { return static_cast<Self&>(*this); }

  auto wait(transaction& tx) {
    const auto place = self().next(tx, if_empty::retry);
    if (!place) self().wait_for_element(tx);
    return place;
  }

  template <std::semiregular Place>
  const T& copy_of(transaction& tx, const Place& place) {
    static_assert(std::is_copy_constructible_v<T>,
                  "estm: pop returns a copy, since other snapshots still see the element, and this type cannot be "
                  "copied. Look at it with front or top, and remove it with discard.");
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
