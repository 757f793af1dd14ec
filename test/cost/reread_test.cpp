// Reading an object again from an old snapshot costs the same however many commits have replaced it since.

#include "cost/fresh_group.hpp"
#include "cost/meter.hpp"
#include "cost/number.hpp"
#include "history/settings.hpp"
#include "support/catch.hpp"

#include <estm/atomically.hpp>
#include <estm/counter.hpp>
#include <estm/map.hpp>
#include <estm/unordered_map.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>

#include <estm/snapshot.hpp>

#include <array>
#include <cstdint>
#include <functional>
#include <iterator>
#include <string_view>

namespace test::cost {

namespace {

using estm::transaction;

struct objects : fresh_group {
  explicit objects(estm::protocol rules) : fresh_group(rules) {
    estm::atomically(group, [&](transaction& tx) {
      for (int i = 0; i != 100; ++i) tree.try_emplace(tx, key(i), 1), trie.try_emplace(tx, key(i), 1);
      vector.resize(tx, 10);
    });
    group.synchronize();
  }

  estm::var<int> bait{group, 0};
  estm::var<number> x{group, 1};
  estm::var<number> y{group, 1};
  estm::counter<number> sum{group, 1};
  estm::map<number, number> tree{group};
  estm::unordered_map<number, number, number_hash> trie{group};
  estm::vector<number> vector{group};
};

// A read, and a write that gives what it reads a new version each time.
struct chain {
  std::string_view name;
  std::int64_t (*read)(objects& o, transaction& tx);
  void (*write)(objects& o, transaction& tx);
};

void add_to_vars(objects& o, transaction& tx) { o.x.add(tx, -1), o.y.add(tx, -1); }
void add_to_counter(objects& o, transaction& tx) { o.sum.add(tx, -1); }

void toggle_in_tree(objects& o, transaction& tx) {
  if (o.tree.erase(tx, key(50)) == 0) o.tree.try_emplace(tx, key(50), 2);
}

void toggle_in_trie(objects& o, transaction& tx) {
  if (o.trie.erase(tx, key(50)) == 0) o.trie.try_emplace(tx, key(50), 2);
}

void replace_last(objects& o, transaction& tx) { o.vector.pop_back(tx), o.vector.push_back(tx, 2); }
void add_to_element(objects& o, transaction& tx) { o.vector.at(tx, 3) += 1; }

constexpr std::array chains{
    chain{"a var", [](auto& o, auto& tx) { return o.x.get(tx).value; }, add_to_vars},
    chain{"two vars in turn", [](auto& o, auto& tx) { return o.x.get(tx).value + o.y.get(tx).value; }, add_to_vars},
    chain{"test() of a var", [](auto& o, auto& tx) { return std::int64_t{o.x.test(tx, is_positive)}; }, add_to_vars},
    chain{"a counter", [](auto& o, auto& tx) { return o.sum.get(tx).value; }, add_to_counter},
    chain{"test() of a counter", [](auto& o, auto& tx) { return std::int64_t{o.sum.test(tx, is_positive)}; },
          add_to_counter},
    chain{"a map's size", [](auto& o, auto& tx) { return std::ssize(o.tree.ro(tx)); }, toggle_in_tree},
    chain{"a map's nodes", [](auto& o, auto& tx) { return o.tree.ro(tx).at(key(50)).value; }, toggle_in_tree},
    chain{"a hash map's nodes", [](auto& o, auto& tx) { return o.trie.ro(tx).at(key(50)).value; }, toggle_in_trie},
    chain{"a vector's end", [](auto& o, auto& tx) { return o.vector.ro(tx).back().value; }, replace_last},
    chain{"a vector's element", [](auto& o, auto& tx) { return o.vector.ro(tx).at(3).value; }, add_to_element},
};

constexpr int rereads = 1000;

// By hand, so that it does not nest in a block that is running.
void commit_beside(objects& data, void (*write)(objects&, transaction&)) {
  transaction writer(data.group);
  writer.start();
  write(data, writer);
  if (!writer.try_commit()) fail("a writer's commit failed");
}

using attempt_body = std::function<void(transaction&)>;
using reader = void (*)(objects&, const attempt_body&);

void in_read_only(objects& data, const attempt_body& body) { estm::read_only(data.group, body); }

void in_lost_attempt(objects& data, const attempt_body& body) {
  transaction tx(data.group);
  tx.start();
  const int seen = data.bait.get(tx);
  commit_beside(data, [](objects& o, transaction& writer) { o.bait.add(writer, 1); });
  body(tx);
  if (data.bait.get(tx) != seen) fail("the snapshot moved");
}

struct reread_cost {
  measurement quiet;
  measurement busy;  // With a commit before each read.
};

// `limit` gives the steps that each may take.
reread_cost measure_rereads(estm::protocol rules, reader run_in, const chain& what, int commits,
                            std::array<std::int64_t, 2> limit) {
  objects data(rules);
  reread_cost found;
  run_in(data, [&](transaction& tx) {
    // Without this read, sgt would be free to order the attempt after the commits.
    const std::int64_t expected = what.read(data, tx);
    for (int i = 0; i != commits; ++i) commit_beside(data, what.write);
    // The one read that may pay for the whole chain.
    CHECK(what.read(data, tx) == expected);
    const auto reread = [&](bool busy) {
      for (int i = 0; i != rereads; ++i) {
        if (busy) uncounted([&] { commit_beside(data, what.write); });
        if (what.read(data, tx) != expected) fail("a read saw a later commit");
      }
    };
    found.quiet = measure({limit[0], unlimited}, [&] { reread(false); });
    found.busy = measure({limit[1], unlimited}, [&] { reread(true); });
  });
  return found;
}

void check_rereads(estm::protocol rules, reader run_in) {
  constexpr std::int64_t runaway = std::int64_t{20'000} * rereads;
  // Less than a step for each read, and far less than one more walk along the longer chain.
  constexpr std::int64_t slack = rereads / 2;
  for (const chain& each : chains) {
    INFO(each.name);
    const reread_cost few = measure_rereads(rules, run_in, each, 100, {runaway, runaway});
    INFO("after 100 commits: " << few.quiet.used.steps << " steps, and " << few.busy.used.steps << " among commits");
    CHECK(few.quiet.failure == "");
    CHECK(few.busy.failure == "");
    const reread_cost many =
        measure_rereads(rules, run_in, each, 10'000, {few.quiet.used.steps + slack, few.busy.used.steps + slack});
    CHECK(many.quiet.failure == "");
    CHECK(many.busy.failure == "");
  }
}

TEST_CASE("read_only pays for a chain of versions once") {
  for (const protocol& rules : protocols) {
    INFO(rules.name);
    // A pessimistic commit waits for the readers before it.
    if (is_optimistic(rules.id)) check_rereads(rules.id, in_read_only);
  }
}

TEST_CASE("a snapshot pays for a chain of versions once, over all its reads") {
  for (const chain& each : chains) {
    INFO(each.name);
    const auto reread_after = [&](int commits) {
      objects data(estm::protocol::multiversion);
      const estm::snapshot then(data.group);
      const auto read = [&] { return then.read([&](transaction& tx) { return each.read(data, tx); }); };
      const std::int64_t expected = read();
      for (int i = 0; i != commits; ++i) commit_beside(data, each.write);
      CHECK(read() == expected);
      return measure({unlimited, unlimited}, [&] { read(); }).used.steps;
    };
    CHECK(reread_after(10'000) < reread_after(100) + 1000);
  }
}

TEST_CASE("a lost attempt pays for a chain of versions once") {
  check_rereads(estm::protocol::multiversion, in_lost_attempt);
}

}  // namespace

}  // namespace test::cost
