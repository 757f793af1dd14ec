#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/views/queue_view.hpp>
#include <estm/shared.hpp>

#include <cstddef>
#include <exception>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace estm::detail {

// The members that queue and priority_queue share. `Self` supplies emplace, and privately next(tx, then), the element
// that comes out next or null; unlink_next(tx, element); and wait_for_element(tx), which does not return.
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
    shared<T>* element = self().next(tx, if_empty::go_on);
    return element != nullptr ? take<std::optional<T>>(tx, *element) : std::nullopt;
  }

  /// As pop(), without the copy: the way to remove a move-only or composed element, after looking at it.
  void discard(transaction& tx) {
    all_or_nothing(context_of(tx), [&] { remove(tx, wait(tx)); });
  }

  /// Removes all the elements, and returns them in order. It does not wait.
  [[nodiscard]] std::vector<T> drain(transaction& tx) {
    std::vector<T> values;
    all_or_nothing(context_of(tx), [&] {
      while (shared<T>* element = self().next(tx, if_empty::go_on)) {
        values.push_back(copy_of(tx, *element));
        remove(tx, *element);
      }
    });
    return values;
  }

 private:
  Self& self() noexcept { return static_cast<Self&>(*this); }

  shared<T>& wait(transaction& tx) {
    shared<T>* element = self().next(tx, if_empty::retry);
    if (element == nullptr) self().wait_for_element(tx);
    return *element;
  }

  static const T& copy_of(transaction& tx, const shared<T>& element) {
    static_assert(std::is_copy_constructible_v<T>,
                  "estm: pop returns a copy, since other snapshots still see the element, and this type cannot be "
                  "copied. Look at it with front or top, and remove it with discard.");
    return detail::read(context_of(tx), element);
  }

  // The element stays readable, so the result is copied straight to the caller, and the removal is undone if that
  // throws.
  template <class Result>
  Result take(transaction& tx, shared<T>& element) {
    const T& value = copy_of(tx, element);
    savepoint before(context_of(tx));
    remove(tx, element);
    struct keep_on_return {
      savepoint& level;
      int exceptions = std::uncaught_exceptions();
      ~keep_on_return() {
        if (std::uncaught_exceptions() == exceptions) level.keep();
      }
    } const guard{before};
    return Result(value);
  }

  void remove(transaction& tx, shared<T>& element) {
    element.destroy(tx);
    self().unlink_next(tx, element);
  }
};

}  // namespace estm::detail
