#pragma once

// What the scenarios on the engine are built from.

#include "schedule/explore.hpp"

#include <estm/atomically.hpp>
#include <estm/var.hpp>

#include <functional>

namespace test::schedule {

using estm::transaction;
using estm::transaction_group;
using number = estm::var<int>;
using guarded = estm::var<canary>;
using body = std::function<void(transaction&)>;
using thread = std::function<void()>;

// Each makes a thread that runs one block.
inline thread update(transaction_group& group, const body& work) {
  return [&group, work] { estm::atomically(group, work); };
}

inline thread snapshot(transaction_group& group, const body& work) {
  return [&group, work] { estm::read_only(group, work); };
}

inline thread irrevocable(transaction_group& group, const body& work) {
  return [&group, work] { estm::irrevocably(group, work); };
}

// The attempt that a block makes after too many conflicts. It must not lose.
inline thread with_priority(transaction_group& group, const body& work) {
  return [&group, work] {
    int runs = 0;
    auto counted = [&](transaction& tx) { ++runs, work(tx); };
    estm::detail::run_block(estm::detail::state_of(group), estm::detail::attempt_kind::priority, counted);
    expect(runs == 1, "an attempt with priority lost");
  };
}

inline thread in_turn(const thread& first, const thread& second) {
  return [=] {
    first();
    second();
  };
}

// A value with a destructor is freed as soon as its var goes, along with all other garbage that is due.
inline thread collector(transaction_group& group) {
  return [&group] { const guarded scratch{group, 0}; };
}

// Two vars that every commit leaves equal.
struct twins {
  explicit twins(transaction_group& group) : x(group, 0), y(group, 0) {}

  body raise = [this](transaction& tx) {
    x.set(tx, x.openRO(tx).get() + 1);
    y.set(tx, y.openRO(tx).get() + 1);
  };

  body compare = [this](transaction& tx) {
    const canary& first = x.openRO(tx);
    const int before = first.get();
    expect(y.openRO(tx).get() == before, "an attempt saw half of a commit");
    expect(first.get() == before, "a value changed under a reference");
  };

  guarded x;
  guarded y;
};

inline body await(const number& flag) {
  return [&flag](transaction& tx) {
    if (flag.get(tx) == 0) estm::retry(tx);
  };
}

inline body take(number& stock) {
  return [&stock](transaction& tx) {
    await(stock)(tx);
    --stock.openRW(tx);
  };
}

inline body give(number& stock) {
  return [&stock](transaction& tx) { ++stock.openRW(tx); };
}

}  // namespace test::schedule
