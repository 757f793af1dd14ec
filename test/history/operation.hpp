#pragma once

// The operations of a recorded run. Each is written once, against the std:: interface, and runs both on a view of the
// real container and on the std:: container that is its model.

#include <algorithm>
#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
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

template <bool ByPriority>
struct queue_model {
  [[nodiscard]] bool empty() const { return items.empty(); }
  [[nodiscard]] std::size_t size() const { return items.size(); }
  [[nodiscard]] int front() const { return items.front(); }
  [[nodiscard]] int back() const
    requires(!ByPriority)
  {
    return items.back();
  }
  [[nodiscard]] int top() const
    requires ByPriority
  {
    return items.front();
  }
  std::vector<int> drain() { return std::exchange(items, {}); }

  void push(int value) {
    items.insert(std::ranges::find_if(items, [&](int each) { return ByPriority && each < value; }), value);
  }

  std::optional<int> try_pop() {
    if (items.empty()) return std::nullopt;
    const int first = items.front();
    items.erase(items.begin());
    return first;
  }

  friend auto operator<=>(const queue_model&, const queue_model&) = default;

  std::vector<int> items;  // In the order of coming out.
};

using array_model = std::array<int, 4>;

// The model of one object.
using contents = std::variant<int, std::map<int, int>, std::multimap<int, int>, std::set<int>, std::vector<int>,
                              array_model, queue_model<false>, queue_model<true>>;

template <class C>
concept queue_like = requires(const C& queue) { queue.size(); } && !requires(const C& queue) { queue.begin(); };

template <class C>
concept keyed = requires { typename C::key_type; };

template <class C>
concept mapped = requires { typename C::mapped_type; };

template <class C>
concept repeats_keys =
    mapped<C> && requires(C& map, const std::pair<const int, int>& entry) { map.insert(entry)->first; };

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

// On a number, `range` and `before` ask this question instead, and `erase` adds without reading.
struct is_round {
  int offset;
  bool operator()(int number) const { return (number + offset) % 4 == 0; }
};

constexpr bool is_question(verb what) { return what == verb::range || what == verb::before; }

inline result observe(const int& cell, const operation& op) {
  return {is_question(op.what) ? static_cast<int>(is_round{op.key}(cell)) : cell};
}

// On an array, these use one element, and the rest use them all.
constexpr bool uses_one_element(verb what) { return what != verb::scan && what != verb::clear; }
constexpr std::size_t element_for(const operation& op) {
  return static_cast<std::size_t>(op.key) % array_model().size();
}

inline result observe(const array_model& elements, const operation& op) {
  return uses_one_element(op.what) ? result{elements.at(element_for(op))} : result(elements.begin(), elements.end());
}

// With an odd key, it asks only whether the size is below that.
template <class C>
  requires requires(const C& container) { container.size(); }
result observe_size(const C& container, const operation& op) {
  const auto is_below = [limit = static_cast<std::size_t>(op.key)](std::size_t size) { return size < limit; };
  if (op.key % 2 == 0) return {static_cast<int>(container.size())};
  if constexpr (requires { container.test_size(is_below); }) {
    return {static_cast<int>(container.test_size(is_below))};
  } else {
    return {static_cast<int>(is_below(container.size()))};
  }
}

template <queue_like C>
result observe(const C& queue, const operation& op) {
  if (op.what == verb::size) return observe_size(queue, op);
  if (queue.empty()) return {};
  if (op.what == verb::empty) return {0};
  if constexpr (requires { queue.top(); }) {
    return {queue.top()};
  } else {
    return {op.key % 2 == 0 ? queue.front() : queue.back()};
  }
}

template <keyed C>
result look_up(const C& container, int key) {
  result seen;
  if (const auto at = container.find(key); at != container.end()) note(seen, *at);
  return seen;
}

// Of equal keys estm finds the first, where std:: may find any.
inline result look_up(const std::multimap<int, int>& model, int key) {
  result seen;
  if (const auto [first, last] = model.equal_range(key); first != last) note(seen, *first);
  return seen;
}

template <class C>
result observe(const C& container, const operation& op) {
  result seen;
  switch (op.what) {
    case verb::get:
      if constexpr (keyed<C>) {
        seen = look_up(container, op.key);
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
    case verb::size: return observe_size(container, op);
    case verb::empty: note(seen, container.empty() ? 1 : 0); break;
    default:
      for (const auto& each : container) note(seen, each);
  }
  return seen;
}

inline result change(int& cell, const operation& op) {
  if (op.what == verb::add) return {cell += op.value};
  cell = op.what == verb::erase ? cell + op.value : op.value;
  return {};
}

inline result change(array_model& elements, const operation& op) {
  if (uses_one_element(op.what)) return change(elements.at(element_for(op)), op);
  elements.fill(op.value);
  return {};
}

template <queue_like C>
result change(C& queue, const operation& op) {
  if (op.what == verb::clear) {
    const auto all = queue.drain();
    return {all.begin(), all.end()};
  }
  if (op.what != verb::erase && op.what != verb::add) {
    queue.push(op.value);
    return {};
  }
  const auto first = queue.try_pop();
  return first ? result{*first} : result{};
}

template <mapped C>
result add_and_test(C& map, const operation& op) {
  if constexpr (requires { map.add(op.key, op.value); }) {
    map.add(op.key, op.value);
    return {static_cast<int>(map.test(op.key, is_round{op.key}))};
  } else {
    return {static_cast<int>(is_round{op.key}(map[op.key] += op.value))};
  }
}

template <keyed C>
result change(C& container, const operation& op) {
  if (op.what == verb::erase) return {static_cast<int>(container.erase(op.key))};
  if (op.what == verb::clear) {
    container.clear();
    return {};
  }
  if constexpr (repeats_keys<C>) {
    container.emplace(op.key, op.value);
    return {};
  } else if constexpr (mapped<C>) {
    if (op.what == verb::add && op.value % 2 == 0) return add_and_test(container, op);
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
    case verb::insert:
      if (at_front) {
        sequence.insert(sequence.begin(), op.value);
      } else {
        sequence.push_back(op.value);
      }
      return {};
    case verb::put: sequence.insert(seek(sequence, op.key), op.value); return {};
    case verb::add: {
      if constexpr (requires { sequence.at(0); }) {
        // Unlike seek(), this does not look at the end.
        try {
          if (op.key < 4) return {sequence.at(static_cast<std::size_t>(op.key)) += op.value};
        } catch (const std::out_of_range&) {
          return {};
        }
      }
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
