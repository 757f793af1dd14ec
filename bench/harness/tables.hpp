#pragma once

// The containers of each kind of memory. An application uses them through views, which have the members of std::'s.

#include <estm/map.hpp>
#include <estm/unordered_map.hpp>
#include <estm/unordered_set.hpp>
#include <estm/vector.hpp>

#include "harness/memory.hpp"

#include <map>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace bench {

// A std:: container that is its own view.
template <class Container>
class plain_table {
 public:
  explicit plain_table(single_lock& /*group*/) {}

  [[nodiscard]] const Container& ro(single_lock::transaction& /*tx*/) const { return contents_; }
  Container& rw(single_lock::transaction& /*tx*/) { return contents_; }

 private:
  Container contents_;
};

template <memory Memory, class Key, class T>
using map_in = either<Memory, estm::map<Key, T>, plain_table<std::map<Key, T>>>;

template <memory Memory, class Key, class T>
using unordered_map_in = either<Memory, estm::unordered_map<Key, T>, plain_table<std::unordered_map<Key, T>>>;

template <memory Memory, class Key>
using unordered_set_in = either<Memory, estm::unordered_set<Key>, plain_table<std::unordered_set<Key>>>;

template <memory Memory, class T>
using vector_in = either<Memory, estm::vector<T>, plain_table<std::vector<T>>>;

}  // namespace bench
