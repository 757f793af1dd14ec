#include "history/checker.hpp"
#include "history/recorder.hpp"
#include "history/settings.hpp"
#include "support/catch.hpp"
#include "support/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <initializer_list>
#include <thread>

namespace test::history {

namespace {

constexpr std::size_t x = 0;
constexpr std::size_t y = 1;
constexpr std::size_t keys = 2;

step reads(std::size_t cell, int value) { return {{verb::get, cell}, {value}}; }
step writes(std::size_t cell, int value) { return {{verb::put, cell, 0, value}, {}}; }
step adds(std::size_t cell, int amount) { return {{verb::erase, cell, 0, amount}, {}, amount}; }
step tests(std::size_t cell, bool round) { return {{verb::range, cell}, {round ? 1 : 0}}; }
step finds(result all) { return {{verb::scan, keys}, std::move(all)}; }
step inserts(int key) { return {{verb::insert, keys, key}, {1}}; }

bool accepted(std::vector<attempt> attempts) {
  return find_violation({{0, 0, std::set<int>()}, std::move(attempts)}).empty();
}

constexpr fate committed = fate::committed;

// Each bad history stands beside a good one that differs only in the fault.

TEST_CASE("the checker rejects a lost update") {
  const attempt first{0, 9, committed, {reads(x, 0), writes(x, 1)}};
  CHECK_FALSE(accepted({first, {0, 9, committed, {reads(x, 0), writes(x, 2)}}}));
  CHECK(accepted({first, {0, 9, committed, {reads(x, 1), writes(x, 2)}}}));
}

TEST_CASE("the checker rejects write skew") {
  const attempt first{0, 9, committed, {reads(x, 0), writes(y, 1)}};
  CHECK_FALSE(accepted({first, {0, 9, committed, {reads(y, 0), writes(x, 1)}}}));
  CHECK(accepted({first, {0, 9, fate::rolled_back, {reads(y, 0), writes(x, 1)}}}));
}

TEST_CASE("the checker rejects a phantom") {
  const attempt first{0, 9, committed, {finds({}), inserts(1)}};
  CHECK_FALSE(accepted({first, {0, 9, committed, {finds({}), inserts(2)}}}));
  CHECK(accepted({first, {0, 9, committed, {finds({1}), inserts(2)}}}));
}

TEST_CASE("the checker rejects a torn snapshot even in an attempt that is rerun") {
  const attempt writer{0, 9, committed, {writes(x, 1), writes(y, 1)}};
  CHECK_FALSE(accepted({writer, {0, 9, fate::rerun, {reads(x, 0), reads(y, 1)}}}));
  CHECK(accepted({writer, {0, 9, fate::rerun, {reads(x, 1), reads(y, 1)}}}));
}

TEST_CASE("the checker rejects a stale read after a finished commit, whatever becomes of the attempt") {
  const attempt writer{0, 1, committed, {writes(x, 1)}};
  for (const fate outcome : {committed, fate::rolled_back, fate::rerun}) {
    CHECK_FALSE(accepted({writer, {2, 3, outcome, {reads(x, 0)}}}));
    CHECK(accepted({writer, {2, 3, outcome, {reads(x, 1)}}}));
    CHECK(accepted({writer, {1, 3, outcome, {reads(x, 0)}}}));
  }
}

TEST_CASE("the checker rejects two attempts that saw two commits in opposite orders") {
  const attempt first{0, 9, committed, {writes(x, 1)}};
  const attempt second{0, 9, committed, {writes(y, 1)}};
  const attempt witness{0, 9, fate::rerun, {reads(x, 0), reads(y, 1)}};
  CHECK_FALSE(accepted({first, second, witness, {0, 9, fate::rerun, {reads(x, 1), reads(y, 0)}}}));
  CHECK(accepted({first, second, witness}));
}

TEST_CASE("the checker rejects a read of what was undone or is yet to be written") {
  const attempt reader{2, 3, fate::rerun, {reads(x, 1)}};
  const step nest{{verb::nest}, {}};
  CHECK_FALSE(accepted({reader, {0, 1, committed, {nest, writes(x, 1), {{verb::undo_by_throw}, {}}}}}));
  CHECK_FALSE(accepted({reader, {0, 1, fate::rolled_back, {writes(x, 1)}}}));
  CHECK_FALSE(accepted({reader, {4, 5, committed, {writes(x, 1)}}}));
  CHECK(accepted({reader, {0, 1, committed, {nest, writes(x, 1), {{verb::keep}, {}}}}}));
}

// An attempt whose last step is a test() of x, and what the condition was given at each call.
attempt testing(instant begin, instant end, std::vector<step> steps, std::initializer_list<int> given) {
  attempt made{begin, end, committed, std::move(steps)};
  for (const int each : given) made.calls.push_back({made.steps.size() - 1, x, each});
  return made;
}

TEST_CASE("the checker rejects a condition that is given a value from before or after its attempt") {
  const attempt earlier{0, 1, committed, {writes(x, 1)}};
  const attempt during{3, 4, committed, {writes(x, 2)}};
  const attempt later{6, 7, committed, {writes(x, 3)}};
  CHECK_FALSE(accepted({earlier, during, later, testing(2, 5, {tests(x, false)}, {0, 1})}));
  CHECK_FALSE(accepted({earlier, during, later, testing(2, 5, {tests(x, false)}, {1, 3})}));
  CHECK(accepted({earlier, during, later, testing(2, 5, {tests(x, false)}, {1, 2})}));
}

TEST_CASE("the checker rejects a condition that is given a value that was never committed") {
  const attempt tester = testing(0, 9, {tests(x, true)}, {0, 4});
  CHECK_FALSE(accepted({tester, {0, 9, fate::rolled_back, {writes(x, 4)}}}));
  CHECK_FALSE(accepted({tester, {0, 9, committed, {writes(x, 4), writes(x, 8)}}}));
  CHECK(accepted({tester, {0, 9, committed, {writes(x, 8), writes(x, 4)}}}));
}

TEST_CASE("the checker expects a condition to be given the adds that were pending at its test, and no others") {
  const attempt rival{0, 9, committed, {adds(x, 100)}};
  const auto given = [](int value) {
    const step nest{{verb::nest}, {}};
    const step undo{{verb::undo_by_throw}, {}};
    attempt made = testing(0, 9, {adds(x, 1), adds(y, 2), nest, adds(x, 4), undo, tests(x, false)}, {1, value});
    made.steps.push_back(adds(x, 8));
    return made;
  };
  for (const int wrong : {100, 103, 105, 109}) CHECK_FALSE(accepted({rival, given(wrong)}));
  CHECK(accepted({rival, given(101)}));
}

TEST_CASE("the checker expects a condition to be given what its attempt has written") {
  const std::vector<step> steps{writes(x, 5), adds(x, 1), tests(x, false)};
  for (const int wrong : {0, 1, 5}) CHECK_FALSE(accepted({testing(0, 1, steps, {wrong})}));
  CHECK(accepted({testing(0, 1, steps, {6})}));
}

// A shared counter would order the threads' accesses, and so could hide a missing fence.
instant wall_clock() { return std::chrono::steady_clock::now().time_since_epoch().count(); }

// Makes transactions overlap even where the threads outnumber the cores.
void nap_now_and_then() {
  thread_local unsigned calls = 0;
  if (++calls % 23 == 0) std::this_thread::sleep_for(std::chrono::microseconds(1));
}

instant ticks() {
  static instant last = 0;
  return ++last;
}

// A block on one object, and a rival that adds to the object after the block's first operation.
record run_with_rival(std::string_view kind, std::vector<operation> operations, int amount) {
  estm::transaction_group group;
  recorder run(group, std::array{kind_named(kind)}, 1, {ticks, [] {}});
  const program rival{{{verb::erase, x, 0, amount}}, driver::by_hand};
  run.run(0, {std::move(operations), driver::atomically, std::make_shared<program>(rival)});
  return run.finish();
}

TEST_CASE("a rerun is recorded as beginning after the commit that it lost to") {
  record run = run_with_rival("var", {{verb::get, x}, {verb::put, x, 0, 7}}, 1);
  std::ranges::sort(run.attempts, {}, &attempt::begin);
  REQUIRE(run.attempts.size() == 4);
  const attempt& lost = run.attempts[0];
  const attempt& rival = run.attempts[1];
  const attempt& again = run.attempts[2];
  CHECK(lost.outcome == fate::rerun);
  CHECK(rival.end < again.begin);
  CHECK(lost.end < again.end);
}

TEST_CASE("a condition's later calls are recorded too") {
  for (const char* kind : {"var", "counter"}) {
    INFO(kind);
    const record run = run_with_rival(kind, {{verb::range, x}, {verb::erase, x, 0, 1}}, 4);
    const std::vector<condition_call>& calls = run.attempts.front().calls;
    REQUIRE(calls.size() > 1);
    CHECK(calls.front().given == 0);
    CHECK(calls.back().given == 4);
    CHECK(find_violation(run).empty());
  }
}

TEST_CASE("a condition is not given a value that its own thread has replaced") {
  for (const protocol& rules : protocols) {
    for (const char* kind : {"var", "counter"}) {
      INFO(rules.name << ' ' << kind);
      const auto group = rules.make_group();
      recorder run(*group, std::array{kind_named(kind)}, 1, {ticks, [] {}});
      run.run(0, {{{verb::put, x, 0, 1}}});
      run.run(0, {{{verb::range, x}}});
      const std::string violation = find_violation(run.finish());
      if (!violation.empty()) FAIL_CHECK(violation);
    }
  }
}

record random_run(const protocol& rules, std::span<const subject_kind> kinds, std::uint64_t seed) {
  constexpr int programs_per_thread = 50;
  dice random(seed);
  const int threads = 2 + random.below(3);
  const int key_count = random.one_in(3) ? 3 : 48;
  std::vector<std::vector<program>> scripts(static_cast<std::size_t>(threads));
  for (std::vector<program>& script : scripts) {
    for (int i = 0; i != programs_per_thread; ++i) script.push_back(random_program(random, kinds.size(), key_count));
  }

  const auto group = rules.make_group();
  recorder run(*group, kinds, scripts.size(), {wall_clock, nap_now_and_then});
  run.fill(key_count / 3);
  std::atomic<int> ready{0};
  in_parallel(threads, [&](int number) {
    const auto thread = static_cast<std::size_t>(number);
    ++ready;
    wait_until([&] { return ready == threads; });
    for (const program& each : scripts[thread]) run.run(thread, each);
  });
  return run.finish();
}

// Returns how many attempts were rerun.
int check_random_runs(const protocol& rules, std::span<const subject_kind> kinds, std::uint64_t runs) {
  int reruns = 0;
  for (std::uint64_t seed = first_seed(); seed != first_seed() + rules.share_of(runs * effort()); ++seed) {
    INFO("protocol " << rules.name << ", ESTM_TEST_SEED=" << seed);
    const record run = random_run(rules, kinds, seed);
    const std::string violation = find_violation(run);
    if (!violation.empty()) FAIL(violation);
    for (const attempt& each : run.attempts) reruns += each.outcome == fate::rerun ? 1 : 0;
  }
  return reruns;
}

TEST_CASE("random transactions on two objects of one kind are strictly serializable and opaque") {
  for (const protocol& rules : protocols) {
    int reruns = 0;
    for (const subject_kind& kind : subject_kinds(rules.id)) {
      INFO(kind.name);
      reruns += check_random_runs(rules, std::array{kind, kind}, 5);
    }
    CHECK((reruns > 0) == is_optimistic(rules.id));
  }
}

TEST_CASE("a transaction with a large write log still depends on what it reads") {
  for (const protocol& rules : protocols) {
    for (const subject_kind& kind : subject_kinds(rules.id)) {
      INFO(rules.name << ' ' << kind.name);
      const auto group = rules.make_group();
      recorder run(*group, std::array{kind, kind_named("vector")}, 1, {wall_clock, [] {}});
      program large{std::vector<operation>(500, {verb::insert, 1, 1, 1})};
      large.intruder_after = large.operations.size();
      large.operations.push_back({verb::get, 0, 1});
      large.intruder = std::make_shared<program>(program{{{verb::insert, 0, 1, 1}, {verb::size, 1}}, driver::by_hand});
      run.run(0, large);
      CHECK(find_violation(run.finish()).empty());
    }
  }
}

TEST_CASE("random transactions across all kinds of object are strictly serializable and opaque") {
  for (const protocol& rules : protocols) {
    std::vector<subject_kind> kinds = subject_kinds(rules.id);
    check_random_runs(rules, kinds, 10);
    // Once more, now with read_only and with intruders.
    std::erase_if(kinds, [](const subject_kind& each) { return each.is != nature::versioned; });
    check_random_runs(rules, kinds, 10);
  }
}

}  // namespace

}  // namespace test::history
