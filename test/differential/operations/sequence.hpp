#pragma once

// Operations of sequences. Each group is for those that have the members it uses.

#include "differential/operations/common.hpp"

#include <algorithm>
#include <cstddef>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace test::differential {

template <class C>
concept growing = holder<C> && requires(typename site<C>::interface& c) { c.pop_back(); };

template <class C>
concept double_ended = growing<C> && requires(typename site<C>::interface& c) { c.pop_front(); };

template <class C>
concept indexed = holder<C> && !keyed<C> && requires(typename site<C>::interface& c) { c.at(0); };

template <class C>
concept reserving = growing<C> && requires(typename site<C>::interface& c) { c.capacity(); };

template <class C>
concept splicing = growing<C> && requires(typename site<C>::interface& c) { c.splice(c.cend(), c); };

template <growing C>
void add_growing_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("push_back", narrow_write, [](at_site at) { at.rw.push_back(at.fresh()); });
  all.add("emplace_back and write", narrow_write, [](at_site at) { at.rw.emplace_back(at.fresh()) = at.fresh(1); });
  all.add("pop_back", {.weight = 4}, [](at_site at) {
    if (!at.ro.empty()) at.rw.pop_back();
  });
  all.add("front", narrow_read, [](at_site at) {
    if (!at.ro.empty()) at.note(at.ro.front());
  });
  all.add("back", wide_write, [](at_site at) {
    if (!at.ro.empty()) at.note(std::exchange(at.rw.back(), at.fresh()));
  });
  all.add("insert", wide_write,
          [](at_site at) { at.note_at(at.rw.insert(at.place_in(at.ro, at.given.pick), at.fresh())); });
  all.add("insert a range", wide_write, [](at_site at) {
    const auto values = at.several();
    at.rw.insert(at.place_in(at.ro, at.given.key), values.begin(), values.end());
  });
  all.add("erase a range", {.weight = 4}, [](at_site at) {
    const auto first = at.place_in(at.ro, at.given.key);
    at.note_at(at.rw.erase(first, at.after(at.ro, first, at.given.pick % 8)));
  });
  all.add("resize", rare_write, [](at_site at) { at.rw.resize(static_cast<std::size_t>(at.given.key), at.fresh()); });
  all.add("assign", rare_write, [](at_site at) {
    const auto values = at.several();
    at.rw.assign(values.begin(), values.end());
  });
  add_erase_if(all);
}

template <double_ended C>
void add_front_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("push_front", narrow_write, [](at_site at) { at.rw.push_front(at.fresh()); });
  all.add("pop_front", narrow_write, [](at_site at) {
    if (!at.ro.empty()) at.rw.pop_front();
  });
}

template <indexed C>
void add_indexed_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("at", narrow_write, [](at_site at) {
    try {
      at.note(std::exchange(at.rw.at(static_cast<std::size_t>(at.given.key % 64)), at.fresh()));
    } catch (const std::out_of_range&) {
      at.note(end_of_range);
    }
  });
  all.add("read anywhere", wide_read, [](at_site at) { at.note_at(at.place_in(at.ro, at.given.pick)); });
  all.add("write anywhere", wide_write, [](at_site at) {
    if (!at.ro.empty()) at.rw[static_cast<std::size_t>(at.given.pick) % at.ro.size()] = at.fresh();
  });
  all.add("std::reverse", rare_write, [](at_site at) { std::reverse(at.rw.begin(), at.rw.end()); });
  if constexpr (!growing<C>) all.add("fill", rare_write, [](at_site at) { at.rw.fill(at.fresh()); });
}

// How much room there is beyond these bounds is not promised.
template <reserving C>
void add_capacity_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("reserve", wide_write, [](at_site at) {
    const auto wanted = static_cast<std::size_t>(at.given.pick % 600);
    at.rw.reserve(wanted);
    if (at.given.key % 2 == 0) at.note(at.ro.capacity() >= wanted);
  });
  all.add("shrink_to_fit", wide_write, [](at_site at) { at.rw.shrink_to_fit(); });
  all.add("capacity", wide_read, [](at_site at) { at.note(at.ro.capacity() >= at.ro.size()); });
}

}  // namespace test::differential
