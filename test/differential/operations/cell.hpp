#pragma once

// Operations of vars and counters, which get a view here so that they can be treated as containers are.

#include "differential/operations/site.hpp"

#include <concepts>
#include <utility>

namespace test::differential {

template <holder Cell>
struct viewed : Cell {
  using value_type = typename Cell::value_type;
  using Cell::Cell;

  struct view {
    estm::transaction& tx;
    Cell& cell;

    [[nodiscard]] value_type get() const { return cell.get(tx); }
    [[nodiscard]] bool exceeds(int limit) const {
      return cell.test(tx, [limit](const value_type& value) { return number_of(value) > limit; });
    }
    void set(const value_type& value) { cell.set(tx, value); }
    value_type& open() { return cell.openRW(tx); }
    void add(const value_type& delta) { cell.add(tx, delta); }
  };

  view rw(estm::transaction& tx) { return {tx, *this}; }
};

struct cell_model {
  using value_type = int;
  int value = 0;

  [[nodiscard]] int get() const { return value; }
  [[nodiscard]] bool exceeds(int limit) const { return value > limit; }
  void set(int next) { value = next; }
  int& open() { return value; }
  void add(int delta) { value += delta; }

  friend bool operator==(const cell_model&, const cell_model&) = default;
};

template <class C>
concept cell = holder<C> && requires(typename site<C>::interface& c) { c.exceeds(0); };

// Values are few, so that one often comes back, which norec does not count as a change.
template <cell C>
void add_cell_operations(operation_list<C>& all) {
  using at_site = site<C>&;
  using value_type = typename C::value_type;
  if constexpr (std::same_as<value_type, int>) {
    all.add("add", narrow_write, [](at_site at) { at.rw.add((at.given.pick % 5) - 2); });
    all.add("take if there is any", wide_write, [](at_site at) {
      const bool any = at.ro.exceeds(0);
      at.note(any);
      if (any) at.rw.add(-1);
    });
  }
  if constexpr (!std::derived_from<C, estm::counter<int>>) {
    all.add("set", {.narrow = !std::same_as<value_type, int>},
            [](at_site at) { at.rw.set(sample<value_type>(at.given.pick % 4)); });
    all.add("openRW", wide_write,
            [](at_site at) { at.note(std::exchange(at.rw.open(), sample<value_type>(at.given.pick % 4))); });
  }
  all.add("get", wide_read, [](at_site at) { at.note(at.ro.get()); });
  all.add("test", {.weight = 4, .reads_only = true}, [](at_site at) { at.note(at.ro.exceeds(at.given.pick % 3)); });
}

}  // namespace test::differential
