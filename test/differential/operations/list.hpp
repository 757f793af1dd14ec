#pragma once

// Operations that relink a list's elements.

#include "differential/operations/sequence.hpp"

namespace test::differential {

// Many elements are equivalent under this, which shows whether their order is kept.
struct by_residue {
  template <number_like T>
  bool operator()(const T& a, const T& b) const {
    return number_of(a) % 7 < number_of(b) % 7;
  }
};

template <splicing C>
void add_list_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("splice all", wide_write, [](at_site at) { at.rw.splice(at.place_in(at.ro, at.given.pick), at.other); });
  all.add("splice one", wide_write, [](at_site at) {
    const auto which = at.place_in(at.other, at.given.key);
    if (which != at.other.cend()) at.rw.splice(at.place_in(at.ro, at.given.pick), at.other, which);
  });
  all.add("splice a range", wide_write, [](at_site at) {
    const auto first = at.place_in(at.other, at.given.key);
    at.rw.splice(at.ro.end(), at.other, first, at.after(at.other, first, at.given.pick % 8));
  });
  all.add("splice within", wide_write, [](at_site at) {
    const auto first = at.place_in(at.ro, at.given.key);
    if (first != at.ro.begin()) at.rw.splice(at.ro.begin(), at.rw, first, at.after(at.ro, first, at.given.pick % 8));
  });
  all.add("splice from a local", rare_write, [](at_site at) {
    at.with_local([&](auto& local) {
      for (const auto& each : at.several()) local.push_back(each);
      at.rw.splice(at.place_in(at.ro, at.given.key), local);
    });
  });
  all.add("splice into a local", {.weight = 1, .fills_local = true}, [](at_site at) {
    at.with_local([&](auto& local) {
      local.splice(local.cend(), at.rw, at.ro.begin(), at.place_in(at.ro, at.given.key));
      if (at.given.pick % 2 == 0) at.other.splice(at.other.cend(), local);
    });
  });
  all.add("sort and merge", rare_write, [](at_site at) {
    at.rw.sort(by_residue());
    at.other.sort(by_residue());
    at.rw.merge(at.other, by_residue());
  });
  all.add("reverse", rare_write, [](at_site at) { at.rw.reverse(); });
  all.add("unique", rare_write, [](at_site at) {
    at.note(at.rw.unique([](const auto& a, const auto& b) { return number_of(a) % 7 == number_of(b) % 7; }));
  });
}

}  // namespace test::differential
