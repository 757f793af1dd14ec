#pragma once

// What an operation is written against, so that one body runs on a view and on its model.

#include <estm/estm.hpp>

#include "differential/elements.hpp"
#include "differential/step.hpp"

#include <algorithm>
#include <any>
#include <concepts>
#include <cstddef>
#include <functional>
#include <iterator>
#include <string>
#include <utility>
#include <vector>

namespace test::differential {

// A container or its model.
template <class C>
concept holder = requires { typename C::value_type; };

template <class C>
concept transactional = holder<C> && requires { typename view_of<C>; };

template <holder C>
struct interface_of {
  using type = C;
};

template <transactional C>
struct interface_of<C> {
  using type = view_of<C>;
};

template <holder C>
class site {
 public:
  using interface = typename interface_of<C>::type;
  using value_type = typename C::value_type;

  // A model has no transaction.
  site(interface& first, interface& second, const step& arguments, numbers& results, estm::transaction* running)
      : rw(first), ro(first), other(second), given(arguments), seen(results), tx(running), probe_(arguments.key) {}
  site(const site&) = delete;
  site& operator=(const site&) = delete;
  ~site() { probe_ = -1; }

  interface& rw;
  const interface& ro;
  interface& other;
  const step& given;
  numbers& seen;
  estm::transaction* tx;

  template <notable T>
  void note(const T& what) {
    differential::note(seen, what);
  }

  template <std::forward_iterator It>
  void note_at(const It& it) {
    const auto read = typename interface::const_iterator(it);
    read == ro.end() ? note(end_of_range) : note(*read);
  }

  // A key to look up. If it is a pointer, its pointee ends with the operation, so the container must not keep it.
  [[nodiscard]] auto key() const {
    if constexpr (std::same_as<typename C::key_type, const int*>) {
      return &probe_;
    } else {
      return lasting_key<typename C::key_type>(given.key, 0);
    }
  }

  [[nodiscard]] auto mapped() const { return sample<typename C::mapped_type>(given.serial); }

  [[nodiscard]] value_type fresh(int nth = 0) const {
    const int serial = given.serial + nth;
    if constexpr (mapping<C>) {
      return {lasting_key<typename C::key_type>(given.key + nth, serial), sample<typename C::mapped_type>(serial)};
    } else if constexpr (keyed<C> || std::same_as<value_type, badge>) {
      return lasting_key<value_type>(given.key + nth, serial);
    } else {
      return sample<value_type>(serial);
    }
  }

  [[nodiscard]] std::vector<value_type> several() const {
    std::vector<value_type> made;
    for (int nth = 0; nth != given.pick % serials_per_step; ++nth) made.push_back(fresh(nth));
    return made;
  }

  // A place in `range`, which may be its end. It is walked to, so as to depend on no more than the way there.
  [[nodiscard]] static auto place_in(const interface& range, int number) {
    if constexpr (std::random_access_iterator<typename interface::const_iterator>) {
      return range.begin() + (number % (static_cast<int>(range.size()) + 1));
    } else {
      return after(range, range.begin(), number % 24);
    }
  }

  template <std::forward_iterator It>
  [[nodiscard]] static It after(const interface& range, It it, int steps) {
    for (; steps != 0 && it != range.end(); --steps) ++it;
    return it;
  }

  // The iterator of the step's bookmark, whose element is in `ro`.
  [[nodiscard]] auto kept() const {
    if constexpr (transactional<C>) {
      return estm::make_write(*tx, std::any_cast<typename C::iterator>(given.kept->raw));
    } else {
      return std::find_if(rw.begin(), rw.end(),
                          [&](const auto& each) { return serial_of(each) == given.kept->serial; });
    }
  }

  // Calls `use` with a container that ends before the transaction does.
  template <std::invocable<interface&> Use>
  void with_local(Use use) {
    if constexpr (transactional<C>) {
      C local(*tx);
      interface view = local.rw(*tx);
      use(view);
    } else {
      C local{};
      use(local);
    }
  }

 private:
  int probe_;
};

template <holder C>
struct operation_list {
  struct row {
    std::string name;
    manner how;
    std::function<void(site<C>&)> run;
  };

  void add(const char* name, manner how, void (*run)(site<C>&)) { rows.push_back({name, how, run}); }

  std::vector<row> rows;
};

}  // namespace test::differential
