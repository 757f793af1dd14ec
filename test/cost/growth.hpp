#pragma once

// Runs an operation in a loop of n and of 10 n, each inside one transaction, and compares the two.

#include "cost/fresh_group.hpp"
#include "history/settings.hpp"

#include <estm/transaction.hpp>

#include <concepts>
#include <functional>
#include <initializer_list>
#include <string_view>

namespace test::cost {

using estm::transaction;

// The data for a loop of n. An operation gets an `i` below 2 n, and each `i` once.
class scene : public fresh_group {
 public:
  explicit scene(int iterations) : n(iterations) {}
  virtual ~scene() = default;

  // Adds the i-th element.
  virtual void fill(transaction& tx, int i) = 0;

  // The i-th of n changes that a parent makes, after which an operation gets an `i` of n or more.
  virtual void change(transaction& tx, int i) = 0;

  // The body of the j-th rival.
  virtual void rival(transaction& tx, int j) = 0;

  // A loop of n from either end stops just short of the gap before the middle element.
  [[nodiscard]] int size() const { return 2 * n + 4; }
  [[nodiscard]] int middle() const { return n + 2; }

  // Permutes the numbers below n, and those from n to 2 n.
  [[nodiscard]] int shuffled(int i) const { return static_cast<int>(i / n * n + i * 2654435761LL % n); }

  const int n;
};

enum trait : unsigned {
  reads = 0,
  writes = 1,
  commutes = 2,  // With the scene's rival, by the reference, and without asking one question over and over.
  once = 4,      // It is linear by itself, so only one iteration runs it.
};

template <std::derived_from<scene> Scene>
struct row {
  std::string_view name;
  unsigned traits;
  void (*run)(Scene& s, transaction& tx, int i);
};

inline constexpr auto is_above_one = [](auto value) { return value > 1; };

// Drops a result.
template <std::destructible Result>
void use(const Result& /*result*/) {}

void populate(scene& data);

// Fails the test for each mode in which steps or bytes grow much faster than n.
void check_growth(std::string_view name, unsigned traits, scene& small, scene& large,
                  const std::function<void(scene&, transaction&, int)>& run);

template <std::derived_from<scene> Scene>
void check_rows(std::initializer_list<row<Scene>> rows) {
  const int n = 1000 * static_cast<int>(effort());
  Scene small(n);
  Scene large(10 * n);
  populate(small);
  populate(large);
  for (const row<Scene>& each : rows) {
    check_growth(each.name, each.traits, small, large,
                 [&](scene& data, transaction& tx, int i) { each.run(static_cast<Scene&>(data), tx, i); });
  }
}

}  // namespace test::cost
