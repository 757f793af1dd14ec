#include "faults/trial.hpp"
#include "support/catch.hpp"
#include "support/invariants.hpp"

#include <cstddef>
#include <deque>
#include <memory>
#include <vector>

using estm::transaction;
using test::bad_copy;
using test::bad_move;
using test::ensure;

namespace {

template <class T>
struct objects : test::world {
  explicit objects(estm::transaction_group& group) : a(group, 1), b(group, 2), owned(group), nested(group) {
    estm::atomically(group, [&](transaction& tx) {
      owned.openRW(tx).push_back(estm::shared<T>::construct(tx, 3));
      nested.rw(tx)[1].emplace_back(4);
    });
    for (int i = 0; i != 70; ++i) many.emplace_back(group, i);  // More than a new log has room for.
    home = &group;
  }

  ~objects() override {
    estm::atomically(*home, [&](transaction& tx) {
      for (estm::shared<T>* each : owned.openRO(tx)) each->destroy(tx);
    });
  }

  void write_first(transaction& tx) override {
    a.openRW(tx).value = 10;
    b.set(tx, T(20));
    owned.openRW(tx).push_back(estm::shared<T>::construct(tx, 30));
    nested.rw(tx)[2].emplace_back(40);
  }

  test::numbers inspect(transaction& tx) const override {
    test::numbers found{a.openRO(tx).value, b.openRO(tx).value, sum(tx)};
    for (const estm::shared<T>* each : owned.openRO(tx)) found.push_back(each->openRO(tx).value);
    for (const auto& [key, list] : nested.ro(tx)) {
      found.push_back(-key);
      for (const T& each : list) found.push_back(each.value);
    }
    return found;
  }

  int sum(transaction& tx) const {
    int total = 0;
    for (const estm::var<int>& each : many) total += each.get(tx);
    return total;
  }

  estm::var<T> a;
  estm::var<T> b;
  estm::var<std::vector<estm::shared<T>*>> owned;
  estm::map<int, estm::list<T>> nested;
  std::deque<estm::var<int>> many;
  estm::transaction_group* home = nullptr;
};

template <class T>
struct scenario {
  const char* name;
  void (*run)(objects<T>&, transaction&);
};

// Runs `body` as a nested block, which makes several operations one.
template <class T>
void nested_block(objects<T>& data, transaction& tx, void (*body)(objects<T>&, transaction&)) {
  estm::or_else(tx, [&](transaction& child) { body(data, child); });
}

template <class T>
void write_both(objects<T>& data, transaction& tx) {
  data.a.openRW(tx).value += 100;
  data.b.set(tx, data.a.get(tx));
}

template <class T>
std::vector<scenario<T>> single_operations() {
  using O = objects<T>&;
  return {
      {"openRW", [](O o, transaction& tx) { ++o.a.openRW(tx).value; }},
      {"set", [](O o, transaction& tx) { o.a.set(tx, T(5)); }},
      {"set to itself", [](O o, transaction& tx) { o.a.set(tx, o.a.openRO(tx)); }},
      {"shared::openRW", [](O o, transaction& tx) { ++o.owned.openRO(tx).back()->openRW(tx).value; }},
      {"a local var", [](O o, transaction& tx) { o.a.set(tx, estm::var<T>(tx, 6).get(tx)); }},
      {"a local var of a list",
       [](O o, transaction& tx) {
         const estm::var<estm::list<T>> local(tx, 2U, T(7));
         o.a.set(tx, local.openRO(tx).back(tx));
       }},
      {"a copy of a nested map", [](O o, transaction& tx) { decltype(o.nested)(o.nested.ro(tx)).swap(tx, o.nested); }},
      {"a composed value", [](O o, transaction& tx) { o.nested.try_emplace(tx, 5, 2U, T(8)); }},
      {"erasing a composed value", [](O o, transaction& tx) { o.nested.erase(tx, 1); }},
      {"replace",
       [](O o, transaction& tx) {
         auto list = o.nested.rw(tx).rbegin()->second;
         list.replace(list.cbegin(), 9);
       }},
  };
}

template <class T>
std::vector<scenario<T>> block_bodies() {
  using O = objects<T>&;
  return {
      {"two writes", write_both<T>},
      {"construct", [](O o, transaction& tx) { o.owned.openRW(tx).push_back(estm::shared<T>::construct(tx, 7)); }},
      {"destroy",
       [](O o, transaction& tx) {
         for (estm::shared<T>* each : o.owned.openRO(tx)) each->destroy(tx);
         o.owned.openRW(tx).clear();
       }},
      {"many reads", [](O o, transaction& tx) { o.a.set(tx, T(o.sum(tx))); }},
      {"many writes",
       [](O o, transaction& tx) {
         for (std::size_t i = 0; i != 20; ++i) ++o.many[i].openRW(tx);
       }},
      {"two levels",
       [](O o, transaction& tx) {
         write_both(o, tx);
         nested_block(o, tx, write_both<T>);
         write_both(o, tx);
       }},
      {"an alternative that retries",
       [](O o, transaction& tx) {
         estm::or_else(
             tx,
             [&](transaction& first) {
               write_both(o, first);
               estm::retry(first);
             },
             [&](transaction& second) { write_both(o, second); });
       }},
      {"children started by hand",
       [](O o, transaction& tx) {
         transaction child(tx);
         child.start();
         write_both(o, child);
         child.abort();
         child.start();
         write_both(o, child);
         child.commit();
       }},
  };
}

template <class T>
void check_scenarios(const std::vector<scenario<T>>& scenarios, bool in_block) {
  for (const scenario<T>& each : scenarios) {
    CAPTURE(each.name);
    const test::experiment subject{[](estm::transaction_group& group) { return std::make_unique<objects<T>>(group); },
                                   [&](test::world& data, transaction& tx) {
                                     auto& mine = static_cast<objects<T>&>(data);
                                     in_block ? nested_block(mine, tx, each.run) : each.run(mine, tx);
                                     return 0L;
                                   }};
    for (const bool written_first : {false, true}) {
      long faults = check_strong_guarantee(subject, {.written_first = written_first, .lasting = true});
      faults += check_strong_guarantee(subject, {.written_first = written_first, .tries_again = true});
      faults += check_strong_guarantee(subject, {.written_first = written_first, .cold = true});
      CHECK(faults > 0);
    }
  }
}

}  // namespace

TEMPLATE_TEST_CASE("every operation on a var or a handle gives the strong guarantee", "", bad_copy, bad_move) {
  check_scenarios(single_operations<TestType>(), false);
}

TEMPLATE_TEST_CASE("a fault undoes a nested block and nothing else", "", bad_copy, bad_move) {
  check_scenarios(block_bodies<TestType>(), true);
}

TEMPLATE_TEST_CASE("a block that starts, retries and commits under a fault has all its effect or none", "", bad_copy,
                   bad_move) {
  const bool cold = GENERATE(false, true);
  const bool lasting = GENERATE(false, true);
  const long faults = test::for_each_fault(lasting, !cold, [&](test::fault& planned) {
    estm::transaction_group& group = cold ? test::cold_group() : test::group();
    {
      estm::var<TestType> value(group, 1);
      estm::var<bool> ready(group, false);
      const bool done = planned.run([&] {
        estm::atomically(group, [&](transaction& tx) {
          ++value.openRW(tx).value;
          if (ready.get(tx)) return;
          // The change comes first, so the retry prepares to sleep and then finds that it need not.
          transaction other(group);
          other.start();
          ready.set(other, true);
          other.commit();
          estm::retry(tx);
        });
      });
      ensure(value.load().value == (done ? 2 : 1), "a block takes effect if and only if it returns");
      const bool stored = planned.run([&] { value.store(TestType(7)); });
      ensure((value.load().value == 7) == stored, "a store takes effect if and only if it returns");
    }
    group.synchronize();
  });
  CHECK(faults > 0);
}

TEST_CASE("an attempt whose reads could not be logged does not move its snapshot past a change to them") {
  const bool lasting = GENERATE(false, true);
  const long struck = test::for_each_fault(lasting, false, [&](test::fault& fault) {
    estm::transaction_group& group = test::cold_group();
    {
      transaction builder(group);  // Keeps the logs that built the vars from being reused.
      objects<bad_copy> data(group);
      estm::read_only(group, [](transaction& /*tx*/) {});  // Under tl2, puts the vars within the next snapshot.
      builder.start();
      transaction tx(group);
      tx.start();
      ensure(fault.run([&] { data.sum(tx); }), "a read threw");
      estm::atomically(group, [&](transaction& rival) {
        data.many.front().set(rival, -1);
        data.a.set(rival, bad_copy(-1));
      });
      try {
        ensure(data.a.openRO(tx).value == 1, "the attempt saw half of a commit");
      } catch (const estm::abort_exception&) {
        ensure(test::chosen_protocol() == estm::protocol::tl2, "a read threw");
      }
      tx.abort();
      builder.abort();
    }
    group.synchronize();
  });
  CHECK(struck > 0);
}

TEST_CASE("reads do not throw when redoing the attempt's changes to a container fails, and still see those changes") {
  const bool lasting = GENERATE(false, true);
  estm::transaction_group group;
  const long struck = test::for_each_fault(lasting, false, [&](test::fault& fault) {
    {
      estm::priority_queue<int> jobs{group};
      const estm::set<int> unrelated{group, {1}};
      estm::var<int> pushed{group, 0};
      transaction tx(group);
      tx.start();
      jobs.push(tx, 1);
      transaction child(tx);
      child.start();
      jobs.push(child, 2);
      estm::atomically(group, [&](transaction& rival) {
        jobs.push(rival, 3);
        pushed.set(rival, 1);
      });
      std::size_t by_rival = 0;
      const auto look = [&] {
        by_rival = static_cast<std::size_t>(pushed.get(child));
        ensure(unrelated.contains(child, 1) && jobs.size(child) == 2 + by_rival, "the reads disagree");
      };
      ensure(fault.run(look), "a read threw");
      child.abort();
      ensure(jobs.size(tx) == 1 + by_rival, "the child was not undone");
    }
    group.synchronize();
  });
  CHECK(struck > 2);
}
