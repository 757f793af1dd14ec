#pragma once

// Lets one test body serve every container and its std:: twin. Elements are made from numbers and read as numbers.

#include <estm/estm.hpp>

#include "support/group.hpp"
#include "support/tiny.hpp"

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace test {

template <class C>
concept keyed = requires { typename C::key_type; };

template <class C>
concept mapping = requires { typename C::mapped_type; };

template <class C>
concept sorted = requires { typename C::key_compare; };

template <class C>
concept hashed = requires { typename C::hasher; };

template <class C>
concept queued = requires(C& c) { c.drain(); } || requires(C& c, estm::transaction& tx) { c.drain(tx); };

template <class C>
concept fixed_size = requires(C& c) { c.fill(c[0]); } || requires { C::size(); };

template <class C>
using view_of = decltype(std::declval<C&>().rw(std::declval<estm::transaction&>()));

using numbers = std::vector<int>;

// Strings sort as their numbers do, and are too long to be stored without an allocation.
inline constexpr int string_offset = 1'000'000;

template <class T>
T sample(int number) {
  if constexpr (std::same_as<T, std::string>) {
    return std::to_string(string_offset + number) + " is out of line";
  } else if constexpr (requires { typename T::first_type; }) {
    return T(sample<std::remove_const_t<typename T::first_type>>(number), sample<typename T::second_type>(number));
  } else {
    return T(number);
  }
}

inline int number_of(int value) { return value; }
inline int number_of(const std::string& value) { return value.empty() ? -1 : std::stoi(value) - string_offset; }

template <class T>
  requires requires(const T& boxed) { int{boxed.value}; }
int number_of(const T& boxed) {
  return boxed.value;
}

// An entry that sample() made reads as its key; any other value shows in the higher digits.
template <class Key, class T>
int number_of(const std::pair<Key, T>& entry) {
  return number_of(entry.first) + (10'000 * (number_of(entry.second) - number_of(entry.first)));
}

// Gives `Classes` different hashes in all, so that keys share them.
template <int Classes>
struct weak_hash {
  template <class Key>
  std::size_t operator()(const Key& key) const {
    return static_cast<std::size_t>(number_of(key) % Classes);
  }
};

// Many elements are equivalent under this, which shows whether their order is kept.
struct by_tens {
  template <class T>
  bool operator()(const T& a, const T& b) const {
    return number_of(a) / 10 < number_of(b) / 10;
  }
};

// Those of an unordered container come sorted.
template <class Range>
numbers numbers_in(const Range& range) {
  numbers found;
  for (const auto& each : range) found.push_back(number_of(each));
  if constexpr (hashed<Range>) std::sort(found.begin(), found.end());
  return found;
}

// A queue shows its elements only by giving them up, so it is drained in a child that is undone.
template <class C>
numbers numbers_in(estm::transaction& tx, C& container) {
  if constexpr (queued<C>) {
    estm::transaction child(tx);
    child.start();
    return numbers_in(container.drain(child));
  } else {
    return numbers_in(container.ro(tx));
  }
}

template <class C>
numbers committed_numbers(C&& container) {  // NOLINT(cppcoreguidelines-missing-std-forward): it may be a temporary.
  const auto look = [&](estm::transaction& tx) { return numbers_in(tx, container); };
  return queued<C> ? estm::atomically(group(), look) : estm::read_only(group(), look);
}

// Adds an element to a view or a std:: container, at the end if it is a sequence.
template <class C>
void add(C&& to, int number) {  // NOLINT(cppcoreguidelines-missing-std-forward): a view may be a temporary.
  using value_type = typename std::remove_cvref_t<C>::value_type;
  if constexpr (queued<C>) {
    to.push(sample<value_type>(number));
  } else {
    to.insert(to.cend(), sample<value_type>(number));
  }
}

// Commits the elements 0, step, 2 * step and so on.
template <class C>
void fill(C& container, int count, int step = 1) {
  committed([&](estm::transaction& tx) {
    for (int i = 0; i != count; ++i) {
      if constexpr (fixed_size<C>) {
        container.at(tx, static_cast<std::size_t>(i)) = sample<typename C::value_type>(i * step);
      } else {
        add(container.rw(tx), i * step);
      }
    }
  });
}

}  // namespace test
