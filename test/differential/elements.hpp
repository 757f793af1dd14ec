#pragma once

// Elements are made from numbers and noted as numbers, so a model of ints serves containers of any element type.

#include "support/containers.hpp"

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <numeric>
#include <ranges>
#include <vector>

namespace test::differential {

inline constexpr int most_keys = 1024;

// Ordered by its key alone. The serial tells it from an element that had that key before.
struct badge {
  int key;
  int serial;

  friend bool operator==(const badge&, const badge&) = default;
};

template <class T>
concept entry = requires(const T& each) { each.second; };

template <class T>
concept number_like = requires(const T& each) { number_of(each); };

template <class T>
concept element = number_like<T> || entry<T> || std::same_as<T, badge> || std::same_as<T, const int*>;

template <element T>
int key_of(const T& each) {
  if constexpr (entry<T>) {
    return key_of(each.first);
  } else if constexpr (std::same_as<T, badge>) {
    return each.key;
  } else if constexpr (std::same_as<T, const int*>) {
    return *each;
  } else {
    return number_of(each);
  }
}

template <element T>
int serial_of(const T& each) {
  if constexpr (entry<T>) {
    return number_of(each.second);
  } else if constexpr (std::same_as<T, badge>) {
    return each.serial;
  } else {
    return number_of(each);
  }
}

struct by_key {
  template <element T>
  bool operator()(const T& a, const T& b) const {
    return key_of(a) < key_of(b);
  }
};

// A key that may be stored.
template <element Key>
Key lasting_key(int key, int serial) {
  if constexpr (std::same_as<Key, badge>) {
    return {key, serial};
  } else if constexpr (std::same_as<Key, const int*>) {
    static const numbers pointees = [] {
      numbers all(2 * most_keys);  // An operation on several keys goes past the one that it is given.
      std::iota(all.begin(), all.end(), 0);
      return all;
    }();
    return &pointees.at(static_cast<std::size_t>(key));
  } else {
    return sample<Key>(key);
  }
}

template <class T>
concept notable = std::integral<T> || element<T> || std::ranges::range<T>;

inline constexpr int end_of_range = -1000;

// The elements of a hashed container are noted in the order of their keys.
template <notable T>
void note(numbers& seen, const T& what) {
  if constexpr (std::integral<T>) {
    seen.push_back(static_cast<int>(what));
  } else if constexpr (entry<T>) {
    note(seen, what.first);
    note(seen, what.second);
  } else if constexpr (element<T>) {
    seen.push_back(key_of(what));
    if constexpr (std::same_as<T, badge>) seen.push_back(what.serial);
  } else if constexpr (hashed<T>) {
    std::vector<numbers> rows;
    for (const auto& each : what) note(rows.emplace_back(), each);
    std::sort(rows.begin(), rows.end());
    for (const numbers& row : rows) seen.insert(seen.end(), row.begin(), row.end());
    seen.push_back(end_of_range);
  } else {
    for (const auto& each : what) note(seen, each);
    seen.push_back(end_of_range);
  }
}

}  // namespace test::differential
