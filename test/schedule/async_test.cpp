// A suspended block against all that can end its wait. One that is never posted again shows as a deadlock.

#include "schedule/parts.hpp"
#include "support/catch.hpp"

#include <estm/detail/waiting/suspendable.hpp>
#include <estm/queue.hpp>
#include <estm/snapshot.hpp>
#include <estm/try_atomically.hpp>

#include "waiting/suspension.hpp"

#include <chrono>
#include <memory>
#include <optional>

namespace test::schedule {

namespace {

// A block with an event loop of its own.
class waiter final : public estm::detail::suspendable {
 public:
  waiter(transaction_group& group, body work)
      : suspendable(estm::detail::state_of(group), {}), work_(std::move(work)) {}
  ~waiter() { withdraw(); }

  void run_to_end() {
    for (is_done_ = start(); !is_done_;) run_next();
  }

  void run_next() {
    sleep_until(has_task_);
    has_task_ = false;
    (*std::exchange(task_, std::nullopt))();
  }

  [[nodiscard]] bool has_committed() const { return has_committed_; }

 private:
  bool attempt(transaction& tx) override { return estm::detail::block::outcome<void>().attempt(tx, work_); }
  void complete() override { is_done_ = true; }

  void post(estm::detail::resumption task) noexcept override {
    expect(alive_.get() == 0 && !task_, "a block had two tasks");
    expect(estm::detail::this_thread.block == nullptr, "a task was posted inside a block");
    task_.emplace(std::move(task));
    has_task_ = true;
  }

  body work_;
  canary alive_;
  std::optional<estm::detail::resumption> task_;
  bool has_task_ = false;
  bool is_done_ = false;
};

struct job_queue {
  explicit job_queue(transaction_group& group) : jobs(group) {}

  estm::queue<int> jobs;
  body pop = [this](transaction& tx) { jobs.pop(tx); };
  thread push = [this] { jobs.push(1); };
};

struct set_clock {
  using duration = std::chrono::seconds;
  static std::chrono::time_point<set_clock, duration> now() {
    return std::chrono::time_point<set_clock, duration>(time);
  }
  static inline duration time;
};

void check_wait(const scenario& play) {
  check_every_schedule(1, play, [](estm::protocol each) { return each == estm::protocol::multiversion; });
  check_random_schedules(100, play);
}

TEST_CASE("no schedule loses the wake-up of a suspended block") {
  check_every_schedule(2, [](transaction_group& group) {
    number stock{group, 0};
    waiter one(group, take(stock));
    parallel({[&] { one.run_to_end(); }, update(group, give(stock))});
    expect(one.has_committed() && stock.load() == 0, "a block ended without its commit");
  });
}

TEST_CASE("a suspended block that is cancelled as it is woken commits or passes its wake-up on") {
  check_wait([](transaction_group& group) {
    job_queue c(group);
    waiter first(group, c.pop);
    waiter second(group, c.pop);
    const thread gives_up = [&] {
      first.run_to_end();
      if (first.has_committed()) c.push();
    };
    parallel({gives_up, [&] { second.run_to_end(); }, c.push, [&] { first.cancel(); }});
    expect(second.has_committed() && !c.jobs.try_pop(), "an element was lost or left");
  });
}

TEST_CASE("a suspended block that is destroyed as it is woken is left alone, and passes its wake-up on") {
  check_wait([](transaction_group& group) {
    job_queue c(group);
    auto first = std::make_unique<waiter>(group, c.pop);
    expect(!first->start(), "a pop from an empty queue ended");
    waiter second(group, c.pop);
    parallel({[&] { second.run_to_end(); }, c.push, [&] { first.reset(); }});
    expect(second.has_committed(), "the next in line was not served");
  });
}

TEST_CASE("a suspended block whose time comes as it is woken takes the element or leaves it") {
  check_wait([](transaction_group& group) {
    job_queue c(group);
    set_clock::time = {};
    estm::detail::alarm::set_time(false);
    const auto end = set_clock::now() + set_clock::duration(1);
    bool took = false;
    waiter timed(group, [&](transaction& tx) {
      took = estm::or_else(
          tx, [&](transaction& inner) { return c.pop(inner), true; },
          [&](transaction& inner) { return estm::retry_until(inner, end), false; });
    });
    waiter next(group, c.pop);
    expect(!timed.start(), "a wait ended early");
    const thread waits = [&] {
      while (!timed.has_committed()) timed.run_next();
      if (took) c.push();
    };
    const thread time_passes = [&] {
      set_clock::time = end.time_since_epoch();
      estm::detail::alarm::set_time(true);
      estm::detail::post_due_blocks();
    };
    parallel({waits, [&] { next.run_to_end(); }, c.push, time_passes});
    expect(!c.jobs.try_pop(), "an element was left");
  });
}

TEST_CASE("a snapshot keeps its state through commits and collections") {
  check_every_schedule(
      2,
      [](transaction_group& group) {
        twins pair(group);
        const thread reader = [&] {
          const estm::snapshot then(group);
          const auto look = [&](transaction& tx) { return pair.compare(tx), pair.x.openRO(tx).get(); };
          const int first = then.read(look);
          expect(then.read(look) == first, "two reads of a snapshot differ");
        };
        parallel({reader, in_turn(update(group, pair.raise), collector(group))});
      },
      offers_snapshots);
}

}  // namespace

}  // namespace test::schedule
