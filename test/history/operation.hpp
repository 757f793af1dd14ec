#pragma once

// The operations of a recorded run. Each is written once, against the std:: interface, and runs both on a view of the
// real container and on the std:: container that is its model.

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <set>
#include <utility>
#include <variant>
#include <vector>

namespace test::history {

enum class verb : std::uint8_t {
  // These only read.
  get,
  range,
  before,
  size,
  empty,
  scan,
  // These may write.
  insert,
  put,
  add,
  erase,
  clear,
  // These open a nested block, and close it in one of three ways.
  nest,
  keep,
  undo_by_throw,
  undo_by_retry,
};

constexpr bool only_reads(verb what) { return what < verb::insert; }
constexpr bool closes_block(verb what) { return what > verb::nest; }

struct operation {
  verb what = verb::get;
  std::size_t object = 0;
  int key = 0;  // In a sequence: a position, or by its parity an end.
  int value = 0;
};

using result = std::vector<int>;

// The model of one object.
using contents = std::variant<int, std::map<int, int>, std::set<int>, std::vector<int>>;

template <class C>
concept keyed = requires { typename C::key_type; };

template <class C>
concept mapped = requires { typename C::mapped_type; };

inline void note(result& seen, int element) { seen.push_back(element); }
inline void note(result& seen, const std::pair<const int, int>& entry) {
  seen.push_back(entry.first);
  seen.push_back(entry.second);
}

// The first element at or after a key or position. It does not read the size, which would conflict with everything.
template <class C>
auto seek(C& container, int key) {
  if constexpr (keyed<C>) {
    return container.lower_bound(key);
  } else {
    auto at = container.begin();
    for (; key != 0 && at != container.end(); --key) ++at;
    return at;
  }
}

inline result observe(const int& cell, const operation& /*op*/) { return {cell}; }

template <class C>
result observe(const C& container, const operation& op) {
  result seen;
  switch (op.what) {
    case verb::get:
      if constexpr (keyed<C>) {
        if (const auto at = container.find(op.key); at != container.end()) note(seen, *at);
      } else {
        if (!container.empty()) note(seen, op.key % 2 == 0 ? container.front() : container.back());
      }
      break;
    case verb::range:
      for (auto at = seek(container, op.key); seen.size() < 4 && at != container.end(); ++at) note(seen, *at);
      break;
    case verb::before:
      if (auto at = seek(container, op.key); at != container.begin()) note(seen, *--at);
      break;
    case verb::size: note(seen, static_cast<int>(container.size())); break;
    case verb::empty: note(seen, container.empty() ? 1 : 0); break;
    default:
      for (const auto& each : container) note(seen, each);
  }
  return seen;
}

inline result change(int& cell, const operation& op) {
  if (op.what == verb::add) return {cell += op.value};
  cell = op.value;
  return {};
}

template <keyed C>
result change(C& container, const operation& op) {
  if (op.what == verb::erase) return {static_cast<int>(container.erase(op.key))};
  if (op.what == verb::clear) {
    container.clear();
    return {};
  }
  if constexpr (mapped<C>) {
    if (op.what == verb::add) return {container[op.key] += op.value};
    if (op.what == verb::put) return {container.insert_or_assign(op.key, op.value).second ? 1 : 0};
    return {container.try_emplace(op.key, op.value).second ? 1 : 0};
  } else {
    return {container.insert(op.key).second ? 1 : 0};
  }
}

template <class C>
result change(C& sequence, const operation& op) {
  const bool at_front = op.key % 2 == 0;
  switch (op.what) {
    case verb::insert: sequence.insert(at_front ? sequence.begin() : sequence.end(), op.value); return {};
    case verb::put: sequence.insert(seek(sequence, op.key), op.value); return {};
    case verb::add: {
      const auto at = seek(sequence, op.key);
      return at != sequence.end() ? result{*at += op.value} : result{};
    }
    case verb::erase: {
      if (sequence.empty()) return {};
      auto at = at_front ? sequence.cbegin() : sequence.cend();
      if (!at_front) --at;
      result removed{*at};
      sequence.erase(at);
      return removed;
    }
    default: sequence.clear(); return {};
  }
}

}  // namespace test::history
