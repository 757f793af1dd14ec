#pragma once

// Operations of a map or a vector of containers: a few of its own, and all those of its elements.

#include "differential/operations/common.hpp"

#include <concepts>
#include <cstddef>

namespace test::differential {

template <holder C>
struct inner_of {
  using type = typename C::value_type;
};

template <holder C>
  requires mapping<C>
struct inner_of<C> {
  using type = typename C::mapped_type;
};

template <class C>
concept nesting = holder<C> && !element<typename inner_of<C>::type>;

inline constexpr int inner_count = 4;

// Makes the inner container if it is missing.
template <holder Outer>
decltype(auto) inner_at(Outer& outer, int number) {
  if constexpr (mapping<Outer>) {
    return outer[number % inner_count];
  } else {
    if (outer.empty()) outer.emplace_back();
    return outer[static_cast<std::size_t>(number) % outer.size()];
  }
}

template <nesting C>
void add_nested_operations(operation_list<C>& all, const operation_list<typename inner_of<C>::type>& of_inner) {
  using at_site = site<C>&;
  for (const auto& row : of_inner.rows) {
    if (row.how.needs_bookmark) continue;
    manner how = row.how;
    how.reads_only = false;
    all.rows.push_back({"inner " + row.name, how, [&row](at_site at) {
                          auto&& first = inner_at(at.rw, at.given.key);
                          auto&& second = inner_at(at.other, at.given.pick);
                          site<typename inner_of<C>::type> inside(first, second, at.given, at.seen, at.tx);
                          row.run(inside);
                        }});
  }
  if constexpr (mapping<C>) {
    all.add("erase", {.weight = 4}, [](at_site at) { at.note(at.rw.erase(at.given.key % inner_count)); });
    all.add("merge", wide_write, [](at_site at) { at.rw.merge(at.other); });
  } else {
    all.add("emplace", {.weight = 4}, [](at_site at) { at.rw.emplace(at.place_in(at.ro, at.given.pick)); });
    all.add("erase", wide_write, [](at_site at) {
      const auto which = at.place_in(at.ro, at.given.pick);
      if (which != at.ro.end()) at.rw.erase(which);
    });
  }
}

}  // namespace test::differential
