#pragma once

// Operations of queues, none of which waits, and models that have the members which std:: lacks.

#include "differential/operations/common.hpp"

#include <algorithm>
#include <cstddef>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

namespace test::differential {

inline constexpr std::size_t unbounded = ~std::size_t{0};

template <element T, std::size_t Capacity>
struct bounded_queue : estm::queue<T> {
  explicit bounded_queue(estm::transaction_group& home) : estm::queue<T>(home, estm::capacity{Capacity}) {}
};

// The next element to come out is at the front.
template <element T>
struct drainable : std::deque<T> {
  std::optional<T> try_pop() {
    if (this->empty()) return std::nullopt;
    const T next = this->front();
    this->pop_front();
    return next;
  }

  std::vector<T> drain() {
    std::vector<T> values(this->begin(), this->end());
    this->clear();
    return values;
  }
};

template <std::size_t Capacity>
struct queue_model : drainable<int> {
  bool try_push(int value) {
    if (size() == Capacity) return false;
    push_back(value);
    return true;
  }
};

// Of equal elements the oldest comes first, which std::priority_queue does not promise.
struct priority_model : drainable<badge> {
  void push(const badge& value) { insert(std::upper_bound(begin(), end(), value, comes_first), value); }
  [[nodiscard]] const badge& top() const { return front(); }

  static bool comes_first(const badge& a, const badge& b) { return a.key > b.key; }
};

template <queued C>
void add_queue_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  if constexpr (requires(at_site at) { at.ro.top(); }) {
    all.add("push", narrow_write, [](at_site at) { at.rw.push(at.fresh()); });
    all.add("top", wide_read, [](at_site at) {
      if (!at.ro.empty()) at.note(at.ro.top());
    });
  } else {
    all.add("try_push", narrow_write, [](at_site at) { at.note(at.rw.try_push(at.fresh())); });
    all.add("front", wide_write, [](at_site at) {
      if (!at.ro.empty()) at.note(std::exchange(at.rw.front(), at.fresh()));
    });
    all.add("change back", wide_write, [](at_site at) {
      if (!at.ro.empty()) at.note(std::exchange(at.rw.back(), at.fresh()));
    });
    all.add("back", wide_read, [](at_site at) {
      if (!at.ro.empty()) at.note(at.ro.back());
    });
  }
  all.add("try_pop", {.weight = 4}, [](at_site at) {
    if (const auto next = at.rw.try_pop()) at.note(*next);
  });
  all.add("size", wide_read, [](at_site at) { at.note(at.ro.size()); });
  add_size_test(all);
  all.add("empty", narrow_read, [](at_site at) { at.note(at.ro.empty()); });
  all.add("drain", rare_write, [](at_site at) { at.note(at.rw.drain()); });
}

}  // namespace test::differential
