#include "history/settings.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"

#include <malloc.h>

#include <array>
#include <deque>
#include <sstream>
#include <string>
#include <thread>
#include <tuple>

namespace test {

namespace {

using estm::transaction;
using estm::transaction_group;
using number = estm::var<int>;

// Plays steps such as "b1 r1x w2y c1" on the vars x, y and z: begin, read, write a new value, store the same value
// again, set to the transaction's number, add, and commit. Returns what happened, in order: each value read, and each
// transaction's end, as "c1" (committed), "a1" (aborted at commit) or "e1" (aborted early, at an access). "busy" is a
// refusal to begin.
std::string play(const protocol& rules, const std::string& steps) {
  transaction_group group(rules.id);
  std::array<number, 3> vars{number{group, 0}, number{group, 0}, number{group, 0}};
  std::array<transaction, 4> all{transaction(group), transaction(group), transaction(group), transaction(group)};
  std::string events;
  std::istringstream in(steps);
  for (std::string step; in >> step;) {
    transaction& tx = all.at(static_cast<std::size_t>(step[1] - '1'));
    number& x = vars.at(static_cast<std::size_t>(step.size() > 2 ? step[2] - 'x' : 0));
    if (step[0] != 'b' && !tx.active()) continue;
    try {
      switch (step[0]) {
        case 'b': tx.start(); break;
        case 'r': events += std::to_string(x.get(tx)) + ' '; break;
        case 'w': ++x.openRW(tx); break;
        case 's': x.openRW(tx); break;
        case '=': x.set(tx, step[1] - '0'); break;
        case '+': x.add(tx, 1); break;
        default: events += std::string{tx.try_commit() ? 'c' : 'a', step[1], ' '};
      }
    } catch (const estm::abort_exception&) {
      events += std::string{'e', step[1], ' '};
      tx.abort();
    } catch (const estm::usage_error&) {
      return "busy";
    }
  }
  return events.substr(0, events.size() - 1);
}

// The outcomes are in the order multiversion, pessimistic, bto, mvto, sgt, norec, tl2.
void check_outcomes(const std::string& steps, const std::array<const char*, protocols.size()>& outcomes) {
  for (std::size_t i = 0; i != protocols.size(); ++i) {
    INFO(protocols.at(i).name << ": " << steps);
    CHECK(play(protocols.at(i), steps) == outcomes.at(i));
  }
}

template <std::invocable<transaction_group&> Check>
void on_each_protocol(Check check) {
  for (const protocol& rules : protocols) {
    INFO(rules.name);
    transaction_group group(rules.id);
    check(group);
  }
}

TEST_CASE("only the default protocol and TL2 fail a reader whose value was stored again by an older transaction") {
  check_outcomes("b1 b2 r2x s1x c1 w2y c2", {"0 c1 a2", "busy", "0 a1 c2", "0 a1 c2", "0 c1 c2", "0 c1 c2", "0 c1 a2"});
}

TEST_CASE("only the pessimistic protocol refuses a second writer") {
  check_outcomes("b1 b2 w1x w2y c1 c2", {"c1 c2", "busy", "c1 c2", "c1 c2", "c1 c2", "c1 c2", "c1 c2"});
  check_outcomes("b1 w1x c1 b2 r2x c2", {"c1 1 c2", "c1 1 c2", "c1 1 c2", "c1 1 c2", "c1 1 c2", "c1 1 c2", "c1 1 c2"});
}

TEST_CASE("only BTO aborts a first read of what a younger transaction wrote") {
  check_outcomes("b1 b2 w2x c2 r1x w1y c1", {"c2 1 c1", "busy", "c2 e1", "c2 0 c1", "c2 1 c1", "c2 1 c1", "c2 1 c1"});
}

TEST_CASE("only MVTO commits a writer that has read an old version") {
  check_outcomes("b1 r1x b2 w2x w2y c2 r1y w1z c1",
                 {"0 c2 0 a1", "busy", "0 c2 e1", "0 c2 0 c1", "0 c2 e1", "0 c2 0 a1", "0 c2 e1"});
}

TEST_CASE("only SGT commits in an order that is neither that of the starts nor that of the commits") {
  check_outcomes("b1 b2 r2x w1x c1 w2y c2", {"0 c1 a2", "busy", "0 a1 c2", "0 a1 c2", "0 c1 c2", "0 c1 a2", "0 c1 a2"});
}

TEST_CASE("only NOrec commits a write to what another has changed and changed back") {
  check_outcomes("b1 w1x b2 s2x c2 c1", {"c2 a1", "busy", "c2 a1", "c2 a1", "c2 a1", "c2 c1", "c2 a1"});
}

TEST_CASE("timestamp ordering aborts a commit after a later read, and after a later write") {
  check_outcomes("b1 b2 w1x r2x c2 c1", {"0 c2 c1", "busy", "0 c2 a1", "0 c2 a1", "0 c2 c1", "0 c2 c1", "0 c2 c1"});
  check_outcomes("b1 b2 w1x w2x c2 c1", {"c2 a1", "busy", "c2 a1", "c2 a1", "c2 a1", "c2 a1", "c2 a1"});
  check_outcomes("b1 b2 r1x w2x c1 c2", {"0 c1 c2", "busy", "0 c1 c2", "0 c1 c2", "0 c1 c2", "0 c1 c2", "0 c1 c2"});
}

TEST_CASE("no protocol allows write skew") {
  check_outcomes("b1 b2 r1x r2y w1y w2x c1 c2",
                 {"0 0 c1 a2", "busy", "0 0 a1 c2", "0 0 a1 c2", "0 0 c1 a2", "0 0 c1 a2", "0 0 c1 a2"});
}

TEST_CASE("adds commute where the order is that of the commits") {
  check_outcomes("b1 b2 +1x +2x c2 c1 b3 r3x",
                 {"c2 c1 2", "busy", "c2 a1 1", "c2 a1 1", "c2 a1 1", "c2 c1 2", "c2 c1 2"});
}

TEST_CASE("blind writes both commit where the order is that of the commits, unless one has read too") {
  check_outcomes("b1 b2 =1x =2x r1x c2 c1 b3 r3x",
                 {"1 c2 c1 1", "busy", "1 c2 a1 2", "1 c2 a1 2", "1 c2 a1 2", "1 c2 c1 1", "1 c2 c1 1"});
  check_outcomes("b1 b2 =1x +1x +2x c2 c1 b3 r3x",
                 {"c2 c1 2", "busy", "c2 a1 1", "c2 a1 1", "c2 a1 1", "c2 c1 2", "c2 c1 2"});
  check_outcomes("b1 b2 r1x =1x =2x c2 c1", {"0 c2 a1", "busy", "0 c2 a1", "0 c2 a1", "0 c2 a1", "0 c2 a1", "0 c2 a1"});
}

TEST_CASE("under SGT what an undone transaction saw still fixes the order of two commits") {
  transaction_group group(estm::protocol::sgt);
  number x{group, 0};
  number y{group, 0};
  transaction first(group);
  transaction second(group);
  transaction witness(group);
  transaction late(group);
  for (transaction* each : {&first, &second, &witness, &late}) each->start();
  REQUIRE(x.get(witness) + y.get(late) == 0);
  x.set(first, 1);
  first.commit();
  y.set(second, 1);
  second.commit();
  REQUIRE(y.get(witness) == 1);  // So `second` came before `first`.
  witness.abort();
  CHECK_THROWS_AS(x.get(late), estm::abort_exception);
}

TEST_CASE("an attempt that swallows the abort of a read cannot commit") {
  for (const estm::protocol id : {estm::protocol::bto, estm::protocol::sgt, estm::protocol::tl2}) {
    for (const bool writes : {false, true}) {
      transaction_group group(id);
      number x{group, 0};
      number y{group, 0};
      int runs = 0;
      int swallowed = 0;
      estm::atomically(group, [&](transaction& tx) {
        std::ignore = x.get(tx);
        if (++runs == 1) store_elsewhere(x, 1);
        try {
          std::ignore = x.get(tx);
        } catch (...) {
          ++swallowed;
        }
        if (writes) y.add(tx, runs);
      });
      CHECK(std::tuple(runs, swallowed, y.load()) == std::tuple(2, 1, writes ? 2 : 0));
    }
  }
}

TEST_CASE("an append that is aborted while the commit applies it is not taken for committed") {
  transaction_group group(estm::protocol::bto);
  estm::vector<int> values{group};
  const auto append = [&](transaction& tx) { values.push_back(tx, 1); };
  transaction by_hand(group);
  by_hand.start();
  append(by_hand);
  int runs = 0;
  estm::atomically(group, [&](transaction& tx) {
    append(tx);
    if (++runs == 1) elsewhere([&] { estm::atomically(group, append); });
  });
  CHECK_FALSE(by_hand.try_commit());
  CHECK(estm::read_only(group, [&](transaction& tx) { return values.size(tx); }) == 2);
}

template <class T>
bool survives_under_norec(const T& value, const T& passing) {
  transaction_group group(estm::protocol::norec);
  estm::var<T> read{group, value};
  number written{group, 0};
  transaction tx(group);
  tx.start();
  std::ignore = read.get(tx);
  read.store(passing);
  read.store(value);
  written.set(tx, 1);
  return tx.try_commit();
}

TEST_CASE("NOrec validates by value where bytes are exact, and otherwise by identity") {
  CHECK(survives_under_norec(1, 2));
  CHECK_FALSE(survives_under_norec<std::string>("one", "two"));
}

TEST_CASE("nesting, hooks and statistics work under every protocol") {
  on_each_protocol([](transaction_group& group) {
    number x{group, 0};
    std::string hooks;
    const auto note = [&](transaction& tx, int amount, char name) {
      x.add(tx, amount);
      tx.on_commit([&, name] { hooks += {'+', name}; });
      tx.on_abort([&, name] { hooks += {'-', name}; });
    };
    estm::atomically(group, [&](transaction& tx) {
      note(tx, 1, 'a');
      undone(group, [&](transaction& inner) { note(inner, 10, 'b'); });
      estm::or_else(
          tx, [&](transaction& inner) { note(inner, 100, 'c'), estm::retry(inner); },
          [&](transaction& inner) { note(inner, 1000, 'd'); });
    });
    undone(group, [&](transaction& tx) { note(tx, 10000, 'e'); });
    const estm::statistics counts = group.stats();
    CHECK(hooks == "+a-b-c+d-e");
    CHECK(std::array{counts.commits, counts.cancellations, counts.aborts} == std::array<std::uint64_t, 3>{1, 1, 0});
    CHECK(x.load() == 1001);
  });
}

TEST_CASE("retry sleeps until a commit under every protocol") {
  on_each_protocol([](transaction_group& group) {
    number x{group, 0};
    std::thread taker([&] {
      estm::atomically(group, [&](transaction& tx) {
        if (x.openRW(tx)-- == 0) estm::retry(tx);
      });
    });
    wait_for_sleepers(group);
    x.store(5);
    taker.join();
    CHECK(x.load() == 4);
    CHECK(group.stats().waits >= 1);
  });
}

TEST_CASE("a block that is beaten whenever it can be runs at most 16 times under every protocol") {
  on_each_protocol([](transaction_group& group) {
    number x{group, 0};
    int runs = 0;
    estm::atomically(group, [&](transaction& tx) {
      ++x.openRW(tx);
      if (++runs <= 16 && !estm::detail::context_of(tx).holds_baton()) store_elsewhere(x, 100 * runs);
    });
    const bool optimistic = is_optimistic(group.protocol());
    CHECK((optimistic ? runs > 1 && runs <= 16 : runs == 1));
    CHECK(group.stats().escalations == (optimistic ? 1 : 0));
    CHECK(x.load() == (100 * (runs - 1)) + 1);
  });
}

TEST_CASE("a destructor that writes does not wait for the pessimistic reader that it interrupts") {
  struct farewell {
    explicit farewell(number* to) : count(to) {}
    ~farewell() { count->store(1); }
    number* count;
  };
  transaction_group group(estm::protocol::pessimistic);
  transaction_group other;
  number count{group, 0};
  estm::read_only(group, [&](transaction& /*tx*/) {
    std::ignore = estm::var<farewell>{other, &count};
    other.synchronize();
  });
  CHECK(count.load() == 1);
}

#ifdef __GLIBC__
// A sanitizer's heap is not counted, so this tells only in a plain build.
TEST_CASE("read stamps and graph nodes are dropped once no transaction can mind them") {
  on_each_protocol([](transaction_group& group) {
    constexpr std::size_t count = 10000;
    std::deque<number> vars;
    for (std::size_t i = 0; i != count; ++i) vars.emplace_back(group, 0);
    number sum{group, 0};
    const std::size_t before = mallinfo2().uordblks;
    for (number& each : vars) estm::atomically(group, [&](transaction& tx) { sum.set(tx, each.get(tx)); });
    // An entry takes at least 32 bytes.
    CHECK(mallinfo2().uordblks < before + (24 * count));
  });
}
#endif

}  // namespace

}  // namespace test
