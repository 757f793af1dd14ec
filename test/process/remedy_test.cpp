// The remedies for the limits in the guide.

#include "support/catch.hpp"
#include "support/engine.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <sys/wait.h>
#include <unistd.h>

#include <thread>

using estm::transaction;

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
  int status = 0;
  waitpid(child, &status, 0);
  CHECK((WIFEXITED(status) && WEXITSTATUS(status) == 3));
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
