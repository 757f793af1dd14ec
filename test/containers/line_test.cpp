// Those who wait in pop or push stand in line. test/schedule/line_test.cpp checks that no wake-up is lost.

#include "support/catch.hpp"
#include "support/containers.hpp"
#include "support/engine.hpp"

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

using estm::transaction;
using test::group;

TEST_CASE("serving one of many waiting workers wakes only a few of them") {
  constexpr int workers = 24;
  estm::queue<test::wide> plain{group()};
  estm::priority_queue<int> urgent{group()};
  estm::queue<int> full{group(), estm::capacity{1}};
  test::fill(full, 1);
  using body = std::function<void(transaction&)>;
  const body pops = [&](transaction& tx) { plain.pop(tx); };
  const body pops_urgent = [&](transaction& tx) { urgent.pop(tx); };
  const auto check = [&](const body& wait, const body& serve) {
    std::atomic<int> runs{0};
    std::atomic<int> served{0};
    std::thread server([&] {
      for (int done = 0; done != workers; ++done) {
        test::wait_until([&] { return served == done; });
        test::wait_for_sleepers(group(), static_cast<std::size_t>(workers - done));
        estm::atomically(group(), serve);
      }
    });
    test::in_parallel(workers, [&](int /*worker*/) {
      estm::atomically(group(), [&](transaction& tx) { ++runs, wait(tx); });
      ++served;
    });
    server.join();
    // Waking them all would take 12 runs each.
    CHECK(runs <= 6 * workers);
  };
  check(pops, [&](transaction& tx) { plain.push(tx, 1); });
  check([&](transaction& tx) { full.push(tx, 1); }, [&](transaction& tx) { full.pop(tx); });
  check([&](transaction& tx) { estm::or_else(tx, pops, pops_urgent); }, [&](transaction& tx) { urgent.push(tx, 1); });
}

TEST_CASE("a woken worker that goes on to sleep in another group passes its wake-up on", "[commuting]") {
  estm::transaction_group other;
  estm::queue<int> jobs{group()};
  estm::queue<int> permits{other};
  std::thread first([&] {
    estm::atomically(group(), [&, waited = false](transaction& tx) mutable {
      if (waited) return;
      jobs.pop(tx);
      waited = true;
      estm::atomically(other, [&](transaction& inner) { permits.pop(inner); });
    });
  });
  test::wait_for_sleepers(group(), 1);
  std::thread second([&] { estm::atomically(group(), [&](transaction& tx) { jobs.pop(tx); }); });
  test::wait_for_sleepers(group(), 2);
  std::this_thread::sleep_for(std::chrono::milliseconds(5));  // Long enough for both to join the line, as a rule.
  test::fill(jobs, 1);
  second.join();
  estm::atomically(other, [&](transaction& tx) { permits.push(tx, 1), permits.push(tx, 2); });
  test::fill(jobs, 1);
  first.join();
  CHECK(estm::read_only(other, [&](transaction& tx) { return permits.size(tx); }) == 1);
}
