#include <estm/atomically.hpp>
#include <estm/fiber.hpp>
#include <estm/queue.hpp>
#include <estm/try_atomically.hpp>
#include <estm/var.hpp>

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/threads.hpp"

#include <boost/fiber/fiber.hpp>

#include <atomic>
#include <chrono>
#include <functional>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

namespace {

using namespace std::chrono_literals;
using boost::fibers::fiber;
using boost::this_fiber::yield;
using estm::protocol;
using estm::transaction;

using body = std::function<void(transaction&)>;
using job = std::function<void()>;

// Runs each job as a fiber, in this order, on each of that many new threads.
void in_fibers(const std::vector<job>& jobs, int threads = 1) {
  test::in_parallel(threads, [&](int /*thread*/) {
    estm::use_fibers();
    std::vector<fiber> fibers;
    for (const job& each : jobs) fibers.emplace_back(job(each));
    for (fiber& each : fibers) each.join();
  });
}

struct world {
  explicit world(protocol chosen = protocol::multiversion) : group(chosen) {}

  void run(const body& block) { estm::atomically(group, block); }

  estm::transaction_group group;
  estm::var<int> x{group, 0};
  estm::var<int> y{group, 0};
  std::string trace;
  const body awaits_x = [this](transaction& tx) {
    if (x.get(tx) == 0) estm::retry(tx);
  };
};

struct undo {};

}  // namespace

TEST_CASE_METHOD(world, "a fiber that waits for a time lets the others run") {
  const auto now = std::chrono::steady_clock::now();
  const body waits_long = [&](transaction& tx) {
    estm::or_else(tx, awaits_x, [&](transaction& inner) { estm::retry_until(inner, now + 24h); });
  };
  const body waits_briefly = [&](transaction& tx) { estm::retry_until(tx, now + 2ms), x.set(tx, 1); };
  in_fibers({[&] { run(waits_long), trace += "long"; }, [&] { run(waits_briefly), trace += "brief "; }});
  CHECK(trace == "brief long");
}

TEST_CASE_METHOD(world, "10,000 fibers asleep in retry on two threads all wake") {
  constexpr std::size_t count = 10'000;
  std::atomic<std::size_t> woken{0};
  std::size_t woken_early = 0;
  std::thread waker([&] {
    while (group.stats().waits != count) std::this_thread::sleep_for(1ms);
    woken_early = woken;
    x.store(1);
  });
  const job sleeper = [&] {
    run(awaits_x);
    ++woken;
  };
  in_fibers(std::vector(count / 2, sleeper), 2);
  waker.join();
  CHECK(woken_early == 0);
  CHECK(woken == count);
}

TEST_CASE("a fiber that waits for the baton lets its thread run others, even the holder") {
  world w(protocol::pessimistic);
  bool released = false;
  const auto writer = [&](char name) {
    return [&w, &released, name] {
      w.run([&](transaction& tx) {
        w.trace += name;
        while (!released) yield();
        w.x.set(tx, w.x.get(tx) + 1);
      });
    };
  };
  in_fibers({writer('a'), writer('b'), writer('c'), [&] {
               w.trace += std::to_string(w.x.load());
               released = true;
             }});
  CHECK(w.trace == "a0bc");
  CHECK(w.x.load() == 3);
}

TEST_CASE("fibers that yield inside their blocks lose no update, under any protocol") {
  for (const protocol chosen : {protocol::multiversion, protocol::pessimistic, protocol::norec, protocol::bto,
                                protocol::mvto, protocol::sgt, protocol::tl2}) {
    world w(chosen);
    const job adder = [&] {
      for (int i = 0; i != 20; ++i) {
        w.run([&](transaction& tx) {
          const int before = w.x.get(tx);
          yield();
          w.x.set(tx, before + 1);
        });
      }
    };
    in_fibers(std::vector(8, adder), 2);
    CHECK(w.x.load() == 2 * 8 * 20);
  }
}

TEST_CASE_METHOD(world, "a timed wait suspends only its fiber, and ends at its limit or at a commit") {
  in_fibers({[&] { trace += estm::try_atomically_for(group, 1h, awaits_x) ? "woken" : "expired"; },
             [&] {
               trace += estm::try_atomically_for(group, 5ms, awaits_x) ? "woken " : "expired ";
               x.store(1);
             }});
  CHECK(trace == "expired woken");
}

TEST_CASE_METHOD(world, "a thread of waiting fibers is ended by a stop request and by closing their queue") {
  estm::queue<int> jobs{group};
  std::stop_source stop;
  std::thread ender([&] {
    test::wait_for_sleepers(group, 2);
    stop.request_stop();
    jobs.close();
  });
  bool was_stopped = false;
  bool was_closed = false;
  in_fibers({[&] { was_stopped = !estm::try_atomically(group, stop.get_token(), awaits_x); },
             [&] {
               try {
                 jobs.pop();
               } catch (const estm::queue_closed&) {
                 was_closed = true;
               }
             }});
  ender.join();
  CHECK((was_stopped && was_closed));
}

TEST_CASE_METHOD(world, "timed waits that expire as another thread wakes them lose no turn") {
  std::atomic<int> players{0};
  const job player = [&] {
    const int self = players++;
    const body takes_turn = [&](transaction& tx) {
      if (x.get(tx) % 4 != self) estm::retry(tx);
      x.set(tx, x.get(tx) + 1);
    };
    for (int turns = 0; turns != 500;) {
      if (estm::try_atomically_for(group, 1us * (turns % 100), takes_turn)) ++turns;
      yield();
    }
  };
  in_fibers({player, player}, 2);
  CHECK(x.load() == 2000);
}

TEST_CASE_METHOD(world, "blocks of different fibers do not nest in each other") {
  const auto policy = GENERATE(boost::fibers::launch::post, boost::fibers::launch::dispatch);
  int seen = -1;
  in_fibers({[&] {
    try {
      run([&](transaction& tx) {
        x.set(tx, 1);
        fiber(policy, job([&] {
                seen = x.load();
                y.store(2);
              }))
            .join();
        x.store(3);  // This one does nest.
        throw undo{};
      });
    } catch (const undo&) {
      trace = "undone";
    }
  }});
  CHECK(trace == "undone");
  CHECK(seen == 0);
  CHECK(x.load() == 0);
  CHECK(y.load() == 2);
}

TEST_CASE_METHOD(world, "a fiber that waits inside a handler keeps its own exception") {
  const auto handler = [&](char name, const job& wait) {
    return [this, name, wait] {
      try {
        try {
          throw name;
        } catch (char) {
          wait();
          throw;
        }
      } catch (char caught) {
        trace += {name, caught};
      }
    };
  };
  in_fibers({handler('a', [&] { run(awaits_x); }), handler('b', [&] {
               x.store(1);
               while (trace.empty()) yield();
             })});
  CHECK(trace == "aabb");
}

TEST_CASE_METHOD(world, "a second use_fibers changes nothing") {
  in_fibers({[&] {
    run([&](transaction& tx) {
      x.set(tx, 1);
      estm::use_fibers();
      trace = std::to_string(x.load());
    });
  }});
  CHECK(trace == "1");
}

TEST_CASE("a wait for one of the library's short locks lets no other fiber run, since the waiter may hold another") {
  estm::detail::spin_flag lock;
  lock.lock();
  std::atomic<bool> is_waiting{false};
  std::thread holder([&] {
    test::wait_until([&] { return is_waiting.load(); });
    std::this_thread::sleep_for(20ms);  // Long enough for the waiter to stop spinning, as a rule.
    lock.unlock();
  });
  std::string trace;
  in_fibers({[&] { is_waiting = true, lock.lock(), trace += "locked "; }, [&] { trace += "other"; }});
  holder.join();
  CHECK(trace == "locked other");
}
