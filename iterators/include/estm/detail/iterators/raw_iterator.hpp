#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/shared.hpp>
#include <estm/transaction.hpp>

#include <compare>
#include <concepts>
#include <cstddef>
#include <type_traits>

namespace estm::detail {

// A place in a container. element() gives the shared<T> there, and throws usage_error at the end.
// subject() stands for the container in the conflict profile.
template <class P>
concept position = std::regular<P> && requires(P& at, context& attempt) {
  { std::as_const(at).element(attempt) } -> std::convertible_to<void*>;
  { at.subject() } -> std::convertible_to<const void*>;
  at.next(attempt);
};

template <class P>
concept reversible_position = position<P> && requires(P& at, context& attempt) { at.previous(attempt); };

template <class P>
concept indexed_position = position<P> && requires(P& at, std::ptrdiff_t steps) {
  at.advance(steps);
  { at.index() } -> std::same_as<std::ptrdiff_t>;
};

// The iterator of every container. It is bound to no transaction, so it can be kept from one to the next.
// `Value` is const for an iterator that only reads.
template <position Position, class Value>
  requires storable<std::remove_const_t<Value>>
class raw_iterator {
 public:
  using value_type = std::remove_const_t<Value>;
  using reference = Value&;
  using difference_type = std::ptrdiff_t;
  using const_iterator = raw_iterator<Position, const Value>;

  raw_iterator() = default;
  explicit raw_iterator(const Position& at) noexcept : at_(at) {}

  template <std::same_as<value_type> Mutable>
    requires std::is_const_v<Value>
  // NOLINTNEXTLINE(google-explicit-constructor): as a std:: iterator converts to its const twin.
  raw_iterator(const raw_iterator<Position, Mutable>& other) noexcept : at_(position_of(other)) {}

  /// Opens the element: for reading through a const_iterator, and otherwise for writing.
  reference deref(transaction& tx) const {
    context& attempt = context_of(tx, at_.subject());
    const auto element = [&]() -> auto& { return *static_cast<shared<value_type>*>(at_.element(attempt)); };
    if constexpr (!std::is_const_v<Value>) {
      return detail::open(attempt, element());
    } else if constexpr (requires { at_.read(attempt); }) {
      return storage<value_type>::value(at_.read(attempt));  // The position has a quicker way.
    } else {
      return detail::read(attempt, element());
    }
  }

  raw_iterator& preincrement(transaction& tx) {
    at_.next(context_of(tx, at_.subject()));
    return *this;
  }

  raw_iterator& predecrement(transaction& tx)
    requires reversible_position<Position>
  {
    at_.previous(context_of(tx, at_.subject()));
    return *this;
  }

  raw_iterator postincrement(transaction& tx) {
    const raw_iterator before = *this;
    preincrement(tx);
    return before;
  }

  raw_iterator postdecrement(transaction& tx)
    requires reversible_position<Position>
  {
    const raw_iterator before = *this;
    predecrement(tx);
    return before;
  }

  friend bool operator==(const raw_iterator&, const raw_iterator&) = default;

  // A vector's iterators do arithmetic with no transaction.

  raw_iterator& operator+=(difference_type steps) noexcept
    requires indexed_position<Position>
  {
    at_.advance(steps);
    return *this;
  }

  friend raw_iterator operator+(raw_iterator it, difference_type steps) noexcept
    requires indexed_position<Position>
  {
    return it += steps;
  }

  friend raw_iterator operator-(raw_iterator it, difference_type steps) noexcept
    requires indexed_position<Position>
  {
    return it += -steps;
  }

  friend difference_type operator-(const raw_iterator& a, const raw_iterator& b) noexcept
    requires indexed_position<Position>
  {
    return a.at_.index() - b.at_.index();
  }

  friend std::strong_ordering operator<=>(const raw_iterator& a, const raw_iterator& b) noexcept
    requires indexed_position<Position>
  {
    return a.at_.index() <=> b.at_.index();
  }

  friend const Position& position_of(const raw_iterator& it) noexcept { return it.at_; }

 private:
  Position at_;
};

}  // namespace estm::detail
