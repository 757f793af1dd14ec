// A commit wakes only the first who waits in pop or push. Whatever that one does, the next must not sleep on for ever,
// which the scheduler would report as a deadlock.

#include "schedule/parts.hpp"
#include "support/catch.hpp"

#include <estm/queue.hpp>
#include <estm/try_atomically.hpp>

#include <stdexcept>

namespace test::schedule {

namespace {

struct channel {
  explicit channel(transaction_group& group, std::size_t most = 9) : jobs(group, estm::capacity{most}) {}

  estm::queue<int> jobs;
  body pop = [this](transaction& tx) { jobs.pop(tx); };
  body push = [this](transaction& tx) { jobs.push(tx, 1); };
};

// The threads before the last go to sleep first, unless they are preempted.
void check_line(const scenario& play) {
  check_every_schedule(1, play, [](estm::protocol each) { return each == estm::protocol::multiversion; });
  check_random_schedules(150, play);
}

TEST_CASE("one commit that serves several who wait in line wakes them all in turn") {
  check_line([](transaction_group& group) {
    channel c(group);
    parallel(
        {update(group, c.pop), update(group, c.pop), update(group, [&](transaction& tx) { c.push(tx), c.push(tx); })});
  });
  check_line([](transaction_group& group) {
    channel c(group, 2);
    estm::atomically(group, [&](transaction& tx) { c.push(tx), c.push(tx); });
    parallel(
        {update(group, c.push), update(group, c.push), update(group, [&](transaction& tx) { c.pop(tx), c.pop(tx); })});
  });
}

TEST_CASE("a woken worker that throws passes its wake-up on") {
  check_line([](transaction_group& group) {
    channel c(group);
    const thread fails = [&] {
      try {
        estm::atomically(group, [&](transaction& tx) {
          if (c.jobs.pop(tx) == 1) throw std::runtime_error("not for me");
        });
      } catch (const std::runtime_error&) {
        return;
      }
    };
    const body last_job = [&](transaction& tx) { c.jobs.push(tx, 2); };
    parallel({fails, in_turn(update(group, c.pop), update(group, last_job)), update(group, c.push)});
  });
}

TEST_CASE("a woken worker that takes another branch, or needs more, passes its wake-up on") {
  check_line([](transaction_group& group) {
    channel c(group);
    channel preferred(group);
    parallel({update(group, [&](transaction& tx) { estm::or_else(tx, preferred.pop, c.pop); }), update(group, c.pop),
              update(group, [&](transaction& tx) { c.push(tx), preferred.push(tx); })});
  });
  check_line([](transaction_group& group) {
    channel c(group);
    parallel({update(group, [&](transaction& tx) { c.pop(tx), c.pop(tx); }),
              in_turn(update(group, c.pop), update(group, [&](transaction& tx) { c.push(tx), c.push(tx); })),
              update(group, c.push)});
  });
}

TEST_CASE("a worker whose wait ends just as it is woken passes its wake-up on") {
  check_line([](transaction_group& group) {
    channel c(group);
    estm::detail::wait_limit limit;
    const thread gives_up = [&] {
      if (estm::detail::run_limited(group, limit, c.pop, {})) estm::atomically(group, c.push);
    };
    parallel({gives_up, update(group, c.pop), in_turn(update(group, c.push), [&] { limit.cancel(); })});
  });
}

}  // namespace

}  // namespace test::schedule
