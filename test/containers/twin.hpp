#pragma once

#include "support/catch.hpp"
#include "support/dice.hpp"
#include "support/invariants.hpp"
#include "support/operations.hpp"

#include <algorithm>
#include <array>
#include <cstddef>

namespace test {

// Runs the same random steps on two containers and on their std:: twins, in nested transactions that may abort.
template <class C, class Twin>
class twin_run {
 public:
  twin_run(unsigned seed, int key_range) : dice_(seed), key_range_(key_range) {}

  void run(int transactions) {
    REQUIRE(steps_.size() == twin_steps_.size());
    for (int i = 0; i != transactions; ++i) {
      estm::transaction tx(group());
      run_level(tx, 0);
      const auto look = [&](estm::transaction& later) { compare(later); };
      queued<C> ? aborted(look) : estm::read_only(group(), look);
    }
  }

 private:
  static constexpr int deepest = 3;

  int below(int limit) { return dice_.below(limit); }

  void run_level(estm::transaction& tx, int depth) {
    const std::array<Twin, 2> before = twins_;
    tx.start();
    for (int left = below(24 >> depth); left >= 0; --left) {
      if (depth != deepest && below(10) == 0) {
        estm::transaction child(tx);
        run_level(child, depth + 1);
        if (below(3) == 0) compare(tx);
      } else {
        step(tx);
      }
    }
    if (below(depth == 0 ? 5 : 2) == 0) {
      tx.abort();
      twins_ = before;
    } else {
      tx.commit();
    }
  }

  void step(estm::transaction& tx) {
    const auto chosen = static_cast<std::size_t>(below(static_cast<int>(steps_.size())));
    if (below(steps_[chosen].rarity) != 0) return;
    const arguments with{below(key_range_), below(key_range_), below(std::min(key_range_ / 4, 60) + 2)};
    const std::size_t first = below(4) == 0 ? 1 : 0;
    auto view = containers_[first].rw(tx);
    auto other = containers_[1 - first].rw(tx);
    const long result = steps_[chosen].run({with, view, other});
    const long expected = twin_steps_[chosen].run({with, twins_[first], twins_[1 - first]});
    if (result != expected) FAIL(steps_[chosen].name << " gave " << result << " instead of " << expected);
  }

  void compare(estm::transaction& tx) {
    for (std::size_t i = 0; i != twins_.size(); ++i) {
      check_invariants(tx, containers_[i]);
      REQUIRE(numbers_in(tx, containers_[i]) == numbers_in(twins_[i]));
    }
  }

  dice dice_;
  int key_range_;
  operations<view_of<C>> steps_ = operations_of<view_of<C>>();
  operations<Twin> twin_steps_ = operations_of<Twin>();
  std::array<C, 2> containers_{C(group()), C(group())};
  std::array<Twin, 2> twins_{};
};

template <class C, class Twin>
void check_against_twin() {
  unsigned seed = 0;
  for (const int key_range : {4, 12, 60, 1000}) {
    ++seed;
    CAPTURE(seed, key_range);
    twin_run<C, Twin>(seed, key_range).run(effort(120));
  }
}

}  // namespace test
