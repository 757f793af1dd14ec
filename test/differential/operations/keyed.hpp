#pragma once

// Operations of sets and maps.

#include "differential/operations/common.hpp"

#include <iterator>
#include <stdexcept>
#include <utility>

namespace test::differential {

template <keyed C>
void add_keyed_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  if constexpr (requires(at_site at) { at.rw.insert(at.fresh()).second; }) {
    all.add("insert", narrow_write, [](at_site at) { at.note(at.rw.insert(at.fresh()).second); });
    all.add("emplace", narrow_write, [](at_site at) { at.note_at(at.rw.emplace(at.fresh()).first); });
  } else {
    all.add("insert", narrow_write, [](at_site at) { at.note_at(at.rw.insert(at.fresh())); });
    all.add("insert a run", narrow_write, [](at_site at) {
      for (int left = at.given.pick % 7; left != 0; --left)
        at.rw.insert(lasting_key<badge>(at.given.key % 3, at.given.serial + left));
    });
    all.add("count", wide_read, [](at_site at) { at.note(at.ro.count(at.key())); });
  }
  all.add("erase a key", narrow_write, [](at_site at) { at.note(at.rw.erase(at.key())); });
  all.add("contains", narrow_read, [](at_site at) { at.note(at.ro.contains(at.key())); });
  all.add("find", narrow_read, [](at_site at) { at.note_at(at.ro.find(at.key())); });
  all.add("insert a range", wide_write, [](at_site at) {
    const auto values = at.several();
    at.rw.insert(values.begin(), values.end());
  });
  all.add("erase an equal_range", wide_write, [](at_site at) {
    const auto [first, last] = at.ro.equal_range(at.key());
    at.rw.erase(first, last);
  });
  all.add("merge", {.weight = 1, .renews = true}, [](at_site at) { at.rw.merge(at.other); });
  all.add("merge from a local", rare_write, [](at_site at) {
    at.with_local([&](auto& local) {
      for (const auto& each : at.several()) local.insert(each);
      at.rw.merge(local);
      at.note(local.size());
    });
  });
  all.add("merge into a local", {.weight = 1, .renews = true, .fills_local = true}, [](at_site at) {
    at.with_local([&](auto& local) {
      local.insert(at.fresh());
      local.merge(at.rw);
      if (at.given.pick % 2 == 0) at.other.merge(local);
    });
  });
  add_erase_if(all);
}

template <mapping C>
void add_map_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("operator[]", narrow_write, [](at_site at) { at.rw[at.key()] = at.mapped(); });
  all.add("insert_or_assign", narrow_write,
          [](at_site at) { at.note(at.rw.insert_or_assign(at.key(), at.mapped()).second); });
  all.add("at", narrow_write, [](at_site at) {
    try {
      at.note(std::exchange(at.rw.at(at.key()), at.mapped()));
    } catch (const std::out_of_range&) {
      at.note(end_of_range);
    }
  });
  all.add("test", {.weight = 3, .reads_only = true}, [](at_site at) {
    const auto condition = [turn = at.given.pick](const auto& value) { return (number_of(value) + turn) % 64 < 32; };
    if constexpr (transactional<C>) {
      at.note(at.ro.test(at.key(), condition));
    } else {
      at.note(at.ro.contains(at.key()) && condition(at.ro.at(at.key())));
    }
  });
  // An element is known by its serial, which this changes.
  if constexpr (estm::addable<typename C::mapped_type>) {
    all.add("add", {.weight = 6, .narrow = true, .renews = true}, [](at_site at) {
      if constexpr (transactional<C>) {
        at.rw.add(at.key(), at.given.pick % 16);
      } else {
        at.rw[at.key()] += at.given.pick % 16;
      }
    });
  }
}

template <sorted C>
void add_sorted_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("lower_bound", wide_read, [](at_site at) { at.note_at(at.ro.lower_bound(at.key())); });
  all.add("walk on", wide_read,
          [](at_site at) { at.note_at(at.after(at.ro, at.ro.upper_bound(at.key()), at.given.pick % 6)); });
  all.add("walk back", wide_read, [](at_site at) {
    auto it = at.ro.lower_bound(at.key());
    for (int left = at.given.pick % 6; left != 0 && it != at.ro.begin(); --left) at.note(*--it);
  });
  all.add("rbegin", wide_read, [](at_site at) {
    if (!at.ro.empty()) at.note(*at.ro.rbegin());
  });
  all.add("erase the first", wide_write, [](at_site at) {
    if (!at.ro.empty()) at.note_at(at.rw.erase(at.ro.begin()));
  });
  all.add("erase a range", wide_write, [](at_site at) {
    const auto first = at.ro.lower_bound(at.key());
    at.note_at(at.rw.erase(first, at.after(at.ro, first, at.given.pick % 12)));
  });
}

}  // namespace test::differential
