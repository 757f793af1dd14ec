// The scheduler on programs whose faults are known.

#include "schedule/explore.hpp"
#include "support/catch.hpp"

#include <estm/var.hpp>

#include <memory>
#include <stdexcept>

namespace test::schedule {

namespace {

using estm::transaction_group;
using estm::detail::atomic;

findings search(int preemptions, const scenario& body) {
  return explore(*every_schedule(preemptions), protocols.front(), body);
}

void racy_increments(transaction_group& group) {
  estm::var<int> count{group, 0};
  const auto increment = [&] { count.store(count.load() + 1); };
  parallel({increment, increment});
  expect(count.load() == 2, "lost");
}

TEST_CASE("the search runs each interleaving once") {
  const scenario three_steps_each = [](transaction_group&) {
    const auto body = [] {
      step();
      step();
    };
    parallel({body, body});
  };
  CHECK(search(0, three_steps_each).runs == 2);
  CHECK(search(1, three_steps_each).runs == 6);
  CHECK(search(9, three_steps_each).runs == 20);  // Six choose three.
}

TEST_CASE("a race is found once the bound allows the preemption that it needs") {
  CHECK(search(0, racy_increments).failure.empty());
  CHECK(search(1, racy_increments).failure == "lost");
}

TEST_CASE("a failure's token repeats its run step for step") {
  const scenario traced = [](transaction_group& group) {
    estm::var<int> count{group, 0};
    std::string trace;
    const auto increments = [&](char name) {
      for (int i = 0; i != 3; ++i) {
        estm::atomically(group, [&](estm::transaction& tx) { trace += name + std::to_string(++count.openRW(tx)); });
      }
    };
    parallel({[&] { increments('a'); }, [&] { increments('b'); }});
    expect(trace.size() < 16, trace);
  };
  for (const auto& chooser : {every_schedule(3), random_schedules(1, 1000)}) {
    const findings first = explore(*chooser, protocols.front(), traced);
    REQUIRE(first.failure.size() >= 16);
    const findings again = explore(*replaying(first.token), protocols.front(), traced);
    CHECK(again.runs == 1);
    CHECK(again.failure == first.failure);
  }
  for (const char* token : {"", "seed:", "seed:1x", "path:3", "path:5.1:2.1"}) {
    CHECK_THROWS_AS(replaying(token), std::invalid_argument);
  }
}

TEST_CASE("waiting for ever and misusing memory are failures") {
  const auto failure_of = [](void (*body)()) { return search(1, [&](transaction_group&) { body(); }).failure; };
  CHECK(failure_of([] { estm::detail::wake_signal().wait(); }) == "every thread sleeps for ever");
  CHECK(failure_of([] {
          for (estm::detail::backoff wait;;) wait.pause();
        }) == "a thread spins for ever");
  CHECK(failure_of([] {
          auto owner = std::make_unique<atomic<int>>();
          parallel({[word = owner.get()] { word->store(1); }, [&] { owner.reset(); }});
        }) == "an atomic or a lock was used after it was freed");
  CHECK(failure_of([] {
          auto owner = std::make_unique<int>();
          parallel({[word = owner.get()] { *word = 1; }, [&] { owner.reset(); }});
        }) == "freed memory was written to");
  CHECK(failure_of([] {
          auto owner = std::make_unique<canary>();
          parallel({[value = owner.get()] { std::ignore = value->get(); }, [&] { owner.reset(); }});
        }) == "a value was used after its destruction");
  CHECK(failure_of([] { std::ignore = std::make_unique<canary>().release(); }) == "a value was never destroyed");
  CHECK(failure_of([] { std::abort(); }).starts_with("the run died of signal"));
}

}  // namespace

}  // namespace test::schedule
