// The remedies for the limits in the guide.

#include "support/catch.hpp"
#include "support/engine.hpp"

#include <estm/queue.hpp>
#include <estm/snapshot.hpp>
#include <estm/try_atomically.hpp>
#include <estm/vector.hpp>

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstddef>
#include <future>
#include <stop_token>
#include <thread>

using estm::transaction;

namespace {

int exit_status_of(pid_t child) {
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

struct visited_page {
  int plain_visits = 0;
  estm::var<int> visits;
};

}  // namespace

template <>
struct estm::tm_traits<visited_page> {
  static constexpr bool is_composed = true;
};

TEST_CASE("a child that is forked while no other thread is in the library can go on with its data") {
  estm::transaction_group group;
  estm::var<int> x{group, 0};
  test::in_parallel(2, [&](int /*thread*/) { estm::atomically(group, [&](transaction& tx) { x.add(tx, 1); }); });
  const pid_t child = fork();
  if (child == 0) {
    estm::irrevocably(group, [&](transaction& tx) { ++x.openRW(tx); });
    group.synchronize();
    _exit(x.load());
  }
  CHECK(exit_status_of(child) == 3);
}

TEST_CASE("a child that only calls exec may be forked while another thread holds up all writers") {
  estm::transaction_group group;
  estm::var<int> x{group, 0};
  std::promise<void> entered;
  std::promise<int> status;
  std::thread holder([&] {
    estm::irrevocably(group, [&](transaction& tx) {
      entered.set_value();
      x.set(tx, status.get_future().get());
    });
  });
  entered.get_future().wait();
  const pid_t child = fork();
  if (child == 0) _exit(execl("/bin/sh", "sh", "-c", "exit 7", nullptr));
  status.set_value(exit_status_of(child));
  holder.join();
  CHECK(x.load() == 7);
}

TEST_CASE("a transaction that is started and ended on one thread can then go to another, and be waited for there") {
  estm::transaction_group group;
  estm::var<int> x{group, 0};
  transaction tx(group);
  tx.start();
  ++x.openRW(tx);
  tx.commit();
  std::promise<void> started;
  std::thread other([&] {
    tx.start();
    ++x.openRW(tx);
    started.set_value();
    tx.commit();
  });
  started.get_future().wait();
  group.synchronize();
  CHECK(x.load() == 2);
  other.join();
}

TEST_CASE("a thread that waits inside a catch handler is ended by a stop request, or by closing its queue") {
  const bool closes = GENERATE(false, true);
  estm::transaction_group group;
  estm::queue<int> jobs{group};
  int endings = 0;
  std::jthread worker([&](const std::stop_token& stop) {
    try {
      throw 1;
    } catch (int) {
      try {
        if (!estm::try_atomically(group, stop, [&](transaction& tx) { return jobs.pop(tx); })) endings += 1;
      } catch (const estm::queue_closed&) {
        endings += 10;
      }
    }
  });
  test::wait_for_sleepers(group);
  closes ? jobs.close() : static_cast<void>(worker.request_stop());
  worker.join();
  CHECK(endings == (closes ? 10 : 1));
}

TEST_CASE("a member of a composed struct is isolated and undone if it is a var") {
  estm::transaction_group group;
  estm::var<visited_page> page{group};
  const auto visits = [&](transaction& tx) { return page.openRO(tx).visits.get(tx); };
  test::undone(group, [&](transaction& tx) {
    ++page.openRW(tx).plain_visits;
    ++page.openRW(tx).visits.openRW(tx);
    CHECK(std::async(std::launch::async, [&] { return estm::read_only(group, visits); }).get() == 0);
  });
  CHECK(estm::read_only(group, visits) == 0);
  CHECK(estm::read_only(group, [&](transaction& tx) { return page.openRO(tx).plain_visits; }) == 1);
}

TEST_CASE("a block that isolates its parallel loop takes in no other task's block") {
  constexpr int tasks = 400;
  const tbb::global_control threads(tbb::global_control::max_allowed_parallelism, 6);
  estm::transaction_group group;
  estm::counter<int> done{group};
  tbb::task_arena(6).execute([&] {
    tbb::parallel_for(0, tasks, [&](int /*task*/) {
      estm::atomically(group, [&](transaction& tx) { done.add(tx, 1); });
      test::undone(group, [](transaction& /*tx*/) {
        tbb::this_task_arena::isolate([] { tbb::parallel_for(0, 8, [](int) { std::this_thread::yield(); }); });
      });
    });
  });
  CHECK(done.load() == tasks);
}

TEST_CASE("a parallel loop scans one state through a snapshot, while its own tasks change the data") {
  constexpr std::size_t count = 500;
  estm::transaction_group group;
  estm::vector<int> cells(group, count, 1);
  const estm::snapshot then(group);
  std::atomic<int> sum{0};
  tbb::parallel_for(std::size_t{0}, count, [&](std::size_t i) {
    estm::atomically(group, [&](transaction& tx) { cells.at(tx, (i + 1) % count) = 0; });
    sum += then.read([&](transaction& tx) { return cells.ro(tx)[i]; });
  });
  CHECK(sum.load() == count);
}
