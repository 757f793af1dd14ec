#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/iterators/cell.hpp>
#include <estm/shared.hpp>
#include <estm/transaction.hpp>

#include <compare>
#include <concepts>
#include <cstddef>
#include <type_traits>

namespace estm::detail {

// A place in a container. Unless it has a cell, element() gives the shared<T> there, and throws usage_error at the end.
// subject() stands for the container in the conflict profile.
template <class P>
concept position = std::regular<P> && requires(P& at, context& attempt) {
  { at.subject() } -> std::convertible_to<const void*>;
  at.next(attempt);
} && (cell_position<P> || requires(const P& at, context& attempt) {
                     { at.element(attempt) } -> std::convertible_to<void*>;
                   });

// One whose element may have no handle.
template <class P>
concept opens_entries = requires(const P& at, context& attempt) {
  at.read_entry(attempt);
  at.open_entry(attempt);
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

  // Has the position built in place, which is much quicker than a copy of one that is large and new.
  template <maker_of<Position> Make>
  explicit raw_iterator(Make make) : at_(make()) {}

  template <std::same_as<value_type> Mutable>
    requires std::is_const_v<Value>
  // NOLINTNEXTLINE(google-explicit-constructor): as a std:: iterator converts to its const twin.
  raw_iterator(const raw_iterator<Position, Mutable>& other) noexcept : at_(position_of(other)) {}

  /// Opens the element: for reading through a const_iterator, and otherwise for writing.
  reference deref(transaction& tx) const {
    must_be_writable<Value>();
    context& attempt = context_of(tx, at_.subject());
    if constexpr (cell_position<Position> && std::is_const_v<Value>) {
      return cells<value_type>::read(attempt, at_);
    } else if constexpr (cell_position<Position>) {
      return cells<value_type>::open(attempt, at_);
    } else if constexpr (opens_entries<Position> && std::is_const_v<Value>) {
      return at_.read_entry(attempt);
    } else if constexpr (opens_entries<Position>) {
      return at_.open_entry(attempt);
    } else {
      return use(attempt, *static_cast<shared<value_type>*>(at_.element(attempt)));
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

  // A vector's iterators do arithmetic with no transaction. Friends that lead to an element are templates, or GCC would
  // add a warning about them to the error of must_be_writable.

  raw_iterator& operator+=(difference_type steps) noexcept
    requires indexed_position<Position>
  {
    at_.advance(steps);
    return *this;
  }

  template <std::same_as<Position> = Position>
  friend raw_iterator operator+(raw_iterator it, difference_type steps) noexcept
    requires indexed_position<Position>
  {
    return it += steps;
  }

  template <std::same_as<Position> = Position>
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

  // These three are for a bound iterator, which has a pass to windows.

  [[gnu::always_inline]] friend void turn(window_table::pass& kept, const raw_iterator& it) noexcept
    requires indexed_position<Position>
  {
    it.at_.template turn<cell_of<value_type>, opens_cells()>(kept);
  }

  friend bool starts_a_window(const raw_iterator& it) noexcept
    requires indexed_position<Position>
  {
    return it.at_.template starts_a_window<cell_of<value_type>>();
  }

  template <std::same_as<Position> = Position>
  [[gnu::always_inline]] friend reference deref_through(window_table::pass kept, const binding& tx,
                                                        const raw_iterator& it)
    requires indexed_position<Position>
  {
    const std::byte* const found = it.at_.template touch_through<cell_of<value_type>, opens_cells()>(kept, tx);
    if constexpr (plain<value_type>) {
      return cells<value_type>::value_in(found);
    } else {
      return use(context_of(*tx, it.at_.subject()), cells<value_type>::object_in(found));
    }
  }

  friend const Position& position_of(const raw_iterator& it) noexcept { return it.at_; }

 private:
  static constexpr bool opens_cells() noexcept { return plain<value_type> && !std::is_const_v<Value>; }

  static reference use(context& attempt, shared<value_type>& element) {
    if constexpr (std::is_const_v<Value>) {
      return detail::read(attempt, element);
    } else {
      return detail::open(attempt, element);
    }
  }

  Position at_;
};

}  // namespace estm::detail
