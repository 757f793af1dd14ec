#pragma once

// Lets one test body serve every container and its std:: twin. Elements are made from numbers and read as numbers.

#include <estm/estm.hpp>

#include "support/group.hpp"

#include <concepts>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace test {

// Nodes so small that they split and merge all the time.
template <class Key, class T, class Compare = std::less<Key>>
using tiny_map = estm::detail::ordered<estm::detail::map_kind<Key, T>, Compare, estm::detail::btree_index<4>>;

template <class Key, class Compare = std::less<Key>>
using tiny_set = estm::detail::ordered<estm::detail::set_kind<Key>, Compare, estm::detail::btree_index<4>>;

template <class C>
concept keyed = requires { typename C::key_type; };

template <class C>
concept mapping = requires { typename C::mapped_type; };

template <class C>
concept sorted = requires { typename C::key_compare; };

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

template <class Range>
numbers numbers_in(const Range& range) {
  numbers found;
  for (const auto& each : range) found.push_back(number_of(each));
  return found;
}

template <class C>
numbers committed_numbers(const C& container) {
  return estm::read_only(group(), [&](estm::transaction& tx) { return numbers_in(container.ro(tx)); });
}

// Adds an element to a view or a std:: container, at the end if it is a sequence.
template <class C>
void add(C&& to, int number) {  // NOLINT(cppcoreguidelines-missing-std-forward): a view may be a temporary.
  to.insert(to.cend(), sample<typename std::remove_cvref_t<C>::value_type>(number));
}

// Commits the elements 0, step, 2 * step and so on.
template <class C>
void fill(C& container, int count, int step = 1) {
  committed([&](estm::transaction& tx) {
    for (int i = 0; i != count; ++i) add(container.rw(tx), i * step);
  });
}

}  // namespace test
