// A transaction depends on the keys that it asked about and on no others, however the index is reshaped under it.

#include "support/catch.hpp"
#include "support/dice.hpp"
#include "support/invariants.hpp"
#include "support/threads.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <functional>
#include <iterator>
#include <set>
#include <string>
#include <string_view>
#include <thread>

using estm::transaction;
using test::ensure;
using test::group;
using test::number_of;

namespace {

using model = std::set<int>;
using int_set = test::tiny_set<int>;
using string_set = test::tiny_set<std::string, std::less<>>;
using hash_set = estm::unordered_set<int>;

template <class C>
auto key(int number) {
  return test::sample<typename C::key_type>(number);
}

void toggle(model& keys, int number) {
  if (keys.erase(number) == 0) keys.insert(number);
}

// Inserts the key if the model lacks it and otherwise erases it, in both.
template <class C>
void toggle(transaction& tx, C& set, model& keys, int number) {
  const bool changed = keys.contains(number) ? set.erase(tx, key<C>(number)) == 1
                       : number % 2 == 0     ? set.insert(tx, key<C>(number)).second
                                             : set.emplace(tx, key<C>(number)).second;
  ensure(changed, "a key is present if the model has it");
  toggle(keys, number);
}

template <class C>
void check_contents(const C& set, const model& keys) {
  estm::read_only(group(), [&](transaction& tx) { test::check_invariants(tx, set); });
  REQUIRE(test::committed_numbers(set) == test::numbers_in(keys));
}

// A transaction asks and changes at random, while others commit changes to keys that it has not asked about so far.
template <class C>
class intrusion {
 public:
  explicit intrusion(int key_range) : dice_(static_cast<unsigned>(key_range)), key_range_(key_range) {}

  // It must commit, unless the last intruder changes a key that it has asked about.
  void run_round() {
    asked_.clear();
    transaction tx(group());
    tx.start();
    mark_.add(tx, 1);
    seen_ = committed_;
    run_level(tx, 0);
    const bool hit = !asked_.empty() && dice_.one_in(2);
    intrude();
    if (hit) commit_toggles({*std::next(asked_.begin(), dice_.below(static_cast<int>(asked_.size())))});
    REQUIRE(tx.try_commit() == !hit);
    if (!hit) committed_ = seen_;
    check_contents(set_, committed_);
  }

 private:
  void run_level(transaction& tx, int depth) {
    for (int left = dice_.below(8); left >= 0; --left) {
      const int choice = dice_.below(10);
      if (choice == 0 && depth != 2) {
        run_child(tx, depth + 1);
      } else if (choice <= 2) {
        intrude();
        // Meeting a later commit moves the snapshot.
        news_.emplace_back(group());
        test::committed([&](transaction& other) { news_.back().set(other, 1); });
        ensure(news_.back().get(tx) == 1, "the snapshot moves past changes to other keys");
      } else if (choice <= 5) {
        const int number = pick();
        toggle(tx, set_, seen_, number);
        asked_.insert(number);
      } else {
        ask(tx);
      }
    }
  }

  void run_child(transaction& tx, int depth) {
    const model before = seen_;
    const model committed_before = committed_;
    transaction child(tx);
    child.start();
    run_level(child, depth);
    if (dice_.one_in(3)) return child.commit();
    seen_ = before;
    for (int number = 0; number != key_range_; ++number) {
      if (committed_.contains(number) != committed_before.contains(number)) toggle(seen_, number);
    }
  }

  void ask(transaction& tx) {
    const int number = pick();
    const auto probe = key<C>(number);
    if constexpr (std::same_as<C, string_set>) {
      if (dice_.one_in(2)) return ask_with(tx, number, std::string_view(probe));
    }
    ask_with(tx, number, probe);
  }

  template <class Probe>
  void ask_with(transaction& tx, int number, const Probe& probe) {
    const auto view = set_.ro(tx);
    if constexpr (test::sorted<C>) {
      switch (dice_.below(8)) {
        case 0: return scan(view, view.lower_bound(probe), seen_.lower_bound(number), number);
        case 1: return scan(view, view.upper_bound(probe), seen_.upper_bound(number), number + 1);
        case 2:
          return dice_.one_in(2) ? scan(view, view.begin(), seen_.begin(), 0)
                                 : scan(view, view.end(), seen_.end(), key_range_);
        default: break;
      }
    }
    ensure(view.contains(probe) == seen_.contains(number), "a lookup agrees with the model");
    asked_.insert(number);
  }

  // Takes a few steps either way, and notes all the keys from `from` that it passes or stops at.
  template <class View>
  void scan(const View& view, typename View::const_iterator at, model::const_iterator expected, int from) {
    const auto place = [&] { return expected != seen_.end() ? *expected : key_range_; };
    int low = from;
    int high = place();
    const bool forwards = dice_.one_in(2);
    for (int steps = dice_.below(6);; --steps) {
      ensure((at != view.end() ? number_of(*at) : key_range_) == place(), "a scan agrees with the model");
      low = std::min(low, place());
      high = std::max(high, place());
      if (steps == 0 || expected == (forwards ? seen_.end() : seen_.begin())) break;
      std::advance(at, forwards ? 1 : -1);
      std::advance(expected, forwards ? 1 : -1);
    }
    for (int number = low; number <= high && number != key_range_; ++number) asked_.insert(number);
  }

  // Changes a run of neighbours, so that nodes split and merge.
  void intrude() {
    test::numbers changed;
    const int first = pick();
    const bool present = dice_.one_in(2);
    for (int number = first, last = std::min(first + 1 + dice_.below(12), key_range_); number != last; ++number) {
      if (!asked_.contains(number) && committed_.contains(number) == present) changed.push_back(number);
    }
    commit_toggles(changed);
    for (const int number : changed) toggle(seen_, number);
  }

  void commit_toggles(const test::numbers& changed) {
    test::committed([&](transaction& tx) {
      for (const int number : changed) toggle(tx, set_, committed_, number);
    });
  }

  int pick() { return dice_.below(key_range_); }

  test::dice dice_;
  int key_range_;
  C set_{group()};
  estm::var<int> mark_{group()};  // A transaction that only reads could commit in the past.
  std::deque<estm::var<int>> news_;
  model committed_;
  model seen_;
  model asked_;
};

// A hand-driven transaction, perhaps with a child, on the keys that leave one remainder.
struct worker {
  transaction outer{group()};
  transaction child{outer};
  model keys;
  model before_child;
};

}  // namespace

TEMPLATE_TEST_CASE("a lookup conflicts with exactly its key, and a scan with exactly its range", "[commuting]", int_set,
                   string_set, hash_set) {
  for (const int key_range : {8, 30, 120}) {
    intrusion<TestType> run(key_range);
    for (int round = 0; round != test::effort(400); ++round) {
      CAPTURE(key_range, round);
      run.run_round();
    }
  }
}

TEMPLATE_TEST_CASE("interleaved transactions on different keys all commit", "[commuting]", int_set, string_set,
                   hash_set) {
  constexpr int count = 3;
  const int keys_each = GENERATE(3, 12, 80);
  test::dice dice(static_cast<unsigned>(keys_each));
  TestType set{group()};
  std::array<worker, count> workers;
  for (int step = 0; step != test::effort(6000); ++step) {
    const int who = dice.below(count);
    auto& [outer, child, keys, before_child] = workers.at(static_cast<std::size_t>(who));
    const int number = (count * dice.below(keys_each)) + who;
    const bool growing = step / 500 % 2 == 0;
    const int choice = dice.below(12);
    if (!outer.active()) outer.start();
    if (choice >= 3) {
      transaction& tx = child.active() ? child : outer;
      ensure(set.contains(tx, key<TestType>(number)) == keys.contains(number), "a lookup agrees with the model");
      if (keys.contains(number) != growing || choice == 3) toggle(tx, set, keys, number);
    } else if (child.active() && choice == 0) {
      child.commit();
    } else if (child.active()) {
      child.abort();
      keys = before_child;
    } else if (choice == 0) {
      REQUIRE(outer.try_commit());
    } else {
      before_child = keys;
      child.start();
    }
  }
  model all;
  for (worker& each : workers) {
    if (each.child.active()) each.child.commit();
    if (each.outer.active()) REQUIRE(each.outer.try_commit());
    all.merge(each.keys);
  }
  check_contents(set, all);
}

TEMPLATE_TEST_CASE("threads that work on different keys never rerun a block", "[commuting]", int_set, string_set,
                   hash_set) {
  constexpr int count = 4;
  const int blocks = test::effort(2000);
  TestType set{group()};
  std::array<model, count> keys;
  std::atomic<int> runs{0};
  test::in_parallel(count, [&](int thread) {
    test::dice dice(static_cast<unsigned>(thread));
    model& own = keys.at(static_cast<std::size_t>(thread));
    for (int i = 0; i != blocks; ++i) {
      const std::array integers{dice.below(20), dice.below(20)};
      own = estm::atomically(group(), [&](transaction& tx) {
        ++runs;
        model changed = own;
        for (const int each : integers) toggle(tx, set, changed, (count * each) + thread);
        if (i % 16 == 0) std::this_thread::yield();  // So that blocks overlap on one core too.
        return changed;
      });
    }
  });
  CHECK(runs == count * blocks);
  model all;
  for (model& each : keys) all.merge(each);
  check_contents(set, all);
}
