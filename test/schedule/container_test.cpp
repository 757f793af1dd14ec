// Scenarios on containers are lists of operations. The history checker judges what each attempt saw.

#include "history/recorder.hpp"
#include "schedule/explore.hpp"
#include "support/catch.hpp"

#include <estm/list.hpp>
#include <estm/var.hpp>

#include <array>
#include <initializer_list>
#include <vector>

namespace test::schedule {

namespace {

using namespace history;
using estm::transaction;
using estm::transaction_group;
using script = std::vector<program>;

instant logical_clock() {
  static instant ticks = 0;
  return ++ticks;
}

constexpr recorder::hooks scheduled{logical_clock, [] {}};

// Frees all the garbage that is due: see var::contents::frees_promptly().
void collect(transaction_group& group) { const estm::var<canary> scratch{group, 0}; }

void judge(recorder& run) {
  const std::string violation = find_violation(run.finish());
  expect(violation.empty(), violation);
}

program block(std::initializer_list<operation> operations) { return {operations}; }
operation on(int key, verb what) { return {what, 0, key, 100 + key}; }
operation on_var(verb what) { return {what, 1, 0, 1}; }

// Two threads on a var and a container, which starts with the keys 0, 2, 4, ...
struct duel {
  std::string_view kind;
  int elements;
  script first;
  script second;
  int preemptions = 1;
  script preparation = {};
};

void check(const duel& plan) {
  INFO(plan.kind);
  const scenario body = [&](transaction_group& group) {
    recorder run(group, std::array{kind_named(plan.kind), kind_named("var")}, 2, scheduled);
    run.fill(plan.elements);
    const auto play = [&](std::size_t thread, const script& programs) {
      for (const program& each : programs) run.run(thread, each);
    };
    play(0, plan.preparation);
    parallel({[&] { play(0, plan.first), collect(group); }, [&] { play(1, plan.second); }});
    judge(run);
  };
  const subject_kind& kind = kind_named(plan.kind);
  // To save time, the other protocols get only the random runs.
  check_every_schedule(plan.preemptions, body, [](estm::protocol id) { return id == estm::protocol::multiversion; });
  check_random_schedules(100, body, [&](estm::protocol id) { return kind.works_under(id); });
}

TEST_CASE("of two transactions that each find the other's key absent only one inserts") {
  for (const char* kind : {"tiny_map", "rb_map"}) {
    check({kind, 6, {block({on(9, verb::get), on(1, verb::insert)})}, {block({on(1, verb::get), on(9, verb::put)})}});
  }
}

TEST_CASE("a split or a rotation hides no key from a search or a scan") {
  for (const char* kind : {"tiny_map", "rb_map"}) {
    for (const int elements : {4, 10}) {
      const int last = 2 * (elements - 1);
      const script grow{block({on(last + 1, verb::insert)})};
      check({kind, elements, grow, {block({on(last, verb::get), on(0, verb::scan)})}});
      check({kind, elements, grow, {block({on(last - 1, verb::insert), on(last + 2, verb::before)})}});
    }
  }
}

TEST_CASE("a merge loses no key that is read or inserted beside it") {
  for (const char* kind : {"tiny_map", "rb_map"}) {
    for (const int elements : {5, 11}) {
      const script shrink{block({on(0, verb::erase)}), block({on(4, verb::erase), on(2, verb::erase)})};
      check({kind, elements, shrink, {block({on(3, verb::range), on(6, verb::before)})}});
      check({kind, elements, shrink, {block({on(5, verb::insert), on(4, verb::add)})}});
    }
  }
}

TEST_CASE("the two ends of a short sequence stay in step") {
  for (const char* kind : {"list", "vector", "deque"}) {
    for (const int elements : {0, 1, 2, 3}) {
      check({kind, elements, {block({on(0, verb::erase)})}, {block({on(1, verb::erase)}), block({on(1, verb::put)})}});
      check({kind, elements, {block({on(1, verb::insert)})}, {block({on(0, verb::add), on(1, verb::get)})}});
    }
  }
}

TEST_CASE("a draft is replayed on a leaf that was split or merged under it") {
  const script draft{block({on(3, verb::insert), on(6, verb::erase), on(3, verb::get)})};
  check({"tiny_map", 4, draft, {block({on(1, verb::insert), on(5, verb::insert)})}});
  check({"tiny_map", 5, draft, {block({on(0, verb::erase), on(8, verb::erase), on(4, verb::erase)})}});
  check({"unordered_map", 8, draft, {block({on(1, verb::insert), on(5, verb::insert), on(3, verb::get)})}});
  check({"colliding_set", 4, draft, {block({on(1, verb::insert), on(4, verb::erase)})}});
}

TEST_CASE("pushes that commute keep the order of their commits") {
  for (const char* kind : {"vector", "deque", "queue", "priority_queue"}) {
    for (const int elements : {0, 1}) {
      const script push{block({on(1, verb::insert), on(3, verb::insert)})};
      check({kind, elements, push, {block({on(5, verb::insert)})}});
      check({kind, elements, push, {block({on(5, verb::insert), on(1, verb::erase), on(0, verb::get)})}});
    }
  }
}

TEST_CASE("equal keys keep the order of their commits") {
  const script twice{block({{verb::insert, 0, 2, 7}, {verb::insert, 0, 2, 8}, on_var(verb::put)})};
  check({"multimap", 3, twice, {block({on(2, verb::insert)}), block({on_var(verb::get), on(0, verb::scan)})}});
}

TEST_CASE("indexing a vector finds no element that a pop has destroyed") {
  // The element is newer than the reader's snapshot, so reading it moves the snapshot, perhaps past the pop.
  const script write_then_pop{block({on(1, verb::add)}), block({on(1, verb::erase)})};
  const script catch_up{{{on(0, verb::scan)}, driver::read_only}};
  for (const char* kind : {"vector", "vector_of_handles"})
    check({kind, 2, write_then_pop, {block({on(1, verb::add)})}, 2, catch_up});
}

TEST_CASE("a datatype and a var commit together") {
  for (const char* kind : {"words", "boosted"}) {
    const program forwards = block({on(0, verb::add), on_var(verb::add)});
    check({kind, 1, {forwards}, {block({on_var(verb::get), on(0, verb::get)})}});
    check({kind, 1, {block({on(0, verb::get), on_var(verb::add)})}, {block({on_var(verb::get), on(0, verb::put)})}});
    check({kind, 1, {forwards}, {{{on_var(verb::add), on(0, verb::add)}, driver::irrevocably}}});
  }
}

TEST_CASE("size and empty are exact before and after the count spreads over stripes") {
  // A commit from another context, in the midst of an insertion, is the contention that spreads the count.
  program contended = block({on(0, verb::get), on(31, verb::insert)});
  contended.intruder = std::make_shared<program>(program{{on(33, verb::insert)}, driver::by_hand});
  const script spreading{contended, block({on(31, verb::erase), on(33, verb::erase)})};
  for (const script& preparation : {script(), spreading}) {
    for (const verb question : {verb::size, verb::empty}) {
      const script flicker{block({on(0, verb::erase)}), block({on(1, verb::insert)})};
      check({"list", 1, flicker, {block({on(0, question), on(3, verb::insert), on(0, question)})}, 1, preparation});
      check({"set", 1, flicker, {block({on(0, question), on(0, verb::scan)})}, 1, preparation});
    }
  }
}

TEST_CASE("size and empty agree with the contents in an attempt that could run ahead") {
  // With the clock past the filling, the second thread has no cause to move it.
  const script catch_up{{{on(0, verb::scan)}, driver::read_only}};
  const script push_front{block({on(0, verb::insert)})};
  const script count{block({on(1, verb::insert)}), block({on(0, verb::size), on(0, verb::scan)})};
  const script ask{block({on_var(verb::add)}), block({on(0, verb::empty), on_var(verb::get), on(0, verb::scan)})};
  check({"list", 4, count, push_front, 1, catch_up});
  check({"list", 0, ask, push_front, 1, catch_up});
}

TEST_CASE("a consumer that waits on empty is woken by each push") {
  check_random_schedules(500, [](transaction_group& group) {
    estm::list<canary> queue{group};
    int sum = 0;
    const auto push = [&] { estm::atomically(group, [&](transaction& tx) { queue.push_back(tx, 1); }); };
    const auto pop = [&] {
      const int value = estm::atomically(group, [&](transaction& tx) {
        if (queue.empty(tx)) estm::retry(tx);
        const canary& front = std::as_const(queue).front(tx);
        queue.pop_front(tx);
        return front.get();
      });
      sum += value;
      collect(group);
    };
    parallel({[&] { push(), push(); }, push, [&] { pop(), pop(); }, pop});
    expect(sum == 3, "an item was lost");
  });
}

void random_transactions(transaction_group& group, std::span<const subject_kind> kinds) {
  dice random(run_seed());
  const int keys = random.one_in(2) ? 3 : 16;
  recorder run(group, kinds, 3, scheduled);
  run.fill(random.below(keys / 2 + 1));
  const auto thread = [&](std::size_t number) {
    return [&, number, own = random.split()]() mutable {
      for (int i = 0; i != 4; ++i) {
        run.run(number, random_program(own, kinds.size(), keys));
        if (own.one_in(4)) collect(group);
      }
    };
  };
  parallel({thread(0), thread(1), thread(2)});
  judge(run);
}

TEST_CASE("random transactions under random schedules are strictly serializable and opaque") {
  const subject_kind& cell = kind_named("var");
  for (const subject_kind& kind : subject_kinds()) {
    INFO(kind.name);
    check_random_schedules(
        250, [&](transaction_group& group) { random_transactions(group, std::array{kind, cell}); },
        [&](estm::protocol id) { return kind.works_under(id); });
  }
  check_random_schedules(1000,
                         [&](transaction_group& group) { random_transactions(group, std::array{cell, cell, cell}); });
}

}  // namespace

}  // namespace test::schedule
