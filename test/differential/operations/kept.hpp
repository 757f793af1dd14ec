#pragma once

// Operations that start from a raw iterator of an earlier transaction.

#include "differential/operations/list.hpp"

#include <iterator>
#include <utility>

namespace test::differential {

// Its raw iterators last, and a serial shows whether the element of one still lives.
template <class C>
concept markable =
    (mapping<C> && number_like<typename C::mapped_type>) || (keyed<C> && std::same_as<typename C::value_type, badge>) ||
    (splicing<C> && number_like<typename C::value_type>);

// Each reads the element, so that no state without it explains the step.
template <markable C>
void add_kept_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  using const_iterator = typename site<C>::interface::const_iterator;
  constexpr manner reading{.weight = 6, .reads_only = true, .needs_bookmark = true};
  constexpr manner writing{.weight = 4, .needs_bookmark = true};

  all.add("read a kept", reading, [](at_site at) { at.note_at(at.kept()); });
  all.add("erase a kept", writing, [](at_site at) {
    const const_iterator it = at.kept();
    at.note(*it);
    at.rw.erase(it);
  });
  if constexpr (mapping<C>) {
    all.add("write a kept", writing, [](at_site at) { at.note(std::exchange(at.kept()->second, at.mapped())); });
  }
  if constexpr (splicing<C>) {
    all.add("insert before a kept", writing, [](at_site at) {
      const const_iterator it = at.kept();
      at.note(*it);
      at.rw.insert(it, at.fresh());
    });
  }
  if constexpr (!hashed<C>) {
    all.add("walk from a kept", reading, [](at_site at) {
      const const_iterator it = at.kept();
      at.note(*it);
      if (at.given.pick % 2 == 0) {
        at.note_at(at.after(at.ro, it, at.given.pick % 5));
      } else if (it != at.ro.begin()) {
        at.note(*std::prev(it));
      }
    });
  }
}

}  // namespace test::differential
