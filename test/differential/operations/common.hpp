#pragma once

// Operations of all containers that have iterators.

#include "differential/operations/site.hpp"

#include <cstddef>
#include <utility>

namespace test::differential {

template <holder C>
void add_size_test(operation_list<C>& all) {
  all.add("test_size", wide_read, [](site<C>& at) {
    const auto condition = [turn = static_cast<std::size_t>(at.given.pick)](std::size_t size) {
      return (size + turn) % 8 < 4;
    };
    if constexpr (requires { at.ro.test_size(condition); }) {
      at.note(at.ro.test_size(condition));
    } else {
      at.note(condition(at.ro.size()));
    }
  });
}

template <holder C>
void add_whole_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  all.add("size", wide_read, [](at_site at) { at.note(at.ro.size()); });
  add_size_test(all);
  all.add("empty", wide_read, [](at_site at) { at.note(at.ro.empty()); });
  all.add("scan", wide_read, [](at_site at) { at.note(at.ro); });
  all.add("swap", wide_write, [](at_site at) { at.rw.swap(at.other); });
  all.add("copy", {.weight = 1, .renews = true}, [](at_site at) { at.rw = std::as_const(at.other); });
  all.add("copy to a local", rare_write, [](at_site at) {
    at.with_local([&](auto& local) {
      local = at.ro;
      at.note(std::as_const(local));
    });
  });
  all.add("swap with a local", {.weight = 1, .renews = true, .fills_local = true}, [](at_site at) {
    at.with_local([&](auto& local) {
      local = std::as_const(at.other);
      local.swap(at.rw);
      if (at.given.pick % 2 == 0) at.note(std::as_const(local));
    });
  });
  if constexpr (!fixed_size<typename site<C>::interface>) {
    all.add("clear", rare_write, [](at_site at) { at.rw.clear(); });
  }
}

template <holder C>
void add_erase_if(operation_list<C>& all) {
  all.add("erase_if", rare_write, [](site<C>& at) {
    using estm::erase_if;
    at.note(erase_if(at.rw, [&](const auto& each) { return key_of(each) % 5 == at.given.pick % 5; }));
  });
}

}  // namespace test::differential
