#include "process/posix_thread.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"

#include <chrono>
#include <functional>
#include <memory>
#include <thread>

using estm::transaction;

namespace {

// Runs `work` with a cancellation pending, which every cancellation point acts on.
bool is_cancelled_in_or_after(const std::function<void()>& work) {
  return test::posix_thread([&] {
           pthread_cancel(pthread_self());
           work();
           pthread_testcancel();
         })
      .join();
}

}  // namespace

#ifdef __GLIBCXX__
TEST_CASE("a cancelled sleeper unwinds, and the one behind it in line is still served") {
  const bool is_timed = GENERATE(false, true);
  estm::transaction_group group;
  estm::queue<int> jobs{group};
  const auto pop = [&](transaction& tx) { return jobs.pop(tx); };
  auto held = std::make_shared<int>();
  const test::posix_thread first([&] {
    const auto copy = held;  // NOLINT(performance-unnecessary-copy-initialization): it shows the unwinding.
    std::ignore =
        is_timed ? *estm::try_atomically_for(group, std::chrono::hours(1), pop) : estm::atomically(group, pop);
  });
  test::wait_for_sleepers(group, 1);
  std::thread second([&] { estm::atomically(group, pop); });
  test::wait_for_sleepers(group, 2);
  first.cancel();
  CHECK(first.join());
  CHECK(held.use_count() == 1);
  estm::atomically(group, [&](transaction& tx) { jobs.push(tx, 1); });
  second.join();
  CHECK(estm::detail::state_of(group).sleepers.load() == 0);
}
#endif

TEST_CASE("a cancellation in a block undoes it, runs its abort hooks, and frees the baton") {
  estm::transaction_group group;
  estm::var<int> x{group, 0};
  int hooks = 0;
  CHECK(is_cancelled_in_or_after([&] {
    estm::irrevocably(group, [&](transaction& tx) {
      x.set(tx, 1);
      tx.on_abort([&] { pthread_testcancel(), ++hooks; });
      pthread_testcancel();
    });
  }));
  CHECK((x.load() == 0 && hooks == 1));
  x.store(2);
}

TEST_CASE("a cancellation is put off in hooks, destructors, undo steps and the last participant") {
  estm::transaction_group group;
  estm::abstract_locks<int> locks(group, 2);
  int passed = 0;
  const auto point = [&] { return pthread_testcancel(), ++passed, true; };
  const auto doomed = [&] { return std::shared_ptr<void>(nullptr, [&](void* /*nothing*/) { point(); }); };
  estm::var<std::shared_ptr<void>> x{group};
  struct closes_a_file {
    ~closes_a_file() { pthread_testcancel(); }
  };
  estm::var<closes_a_file> file{group};
  const closes_a_file value;
  CHECK(is_cancelled_in_or_after([&] {
    estm::atomically(group, [&](transaction& tx) {
      x.set(tx, doomed());
      x.set(tx, doomed());
      file.set(tx, value);
      file.set(tx, value);
      test::undone(group, [&](transaction& inner) { locks.on_undo(inner, point); });
      tx.commit_with([&, held = doomed()] { return point(); });
      tx.on_commit(point);
      tx.on_commit([&, held = doomed()] { point(); });
    });
    x.store(nullptr);
    group.synchronize();
  }));
  CHECK(passed == 8);
}

TEST_CASE("a cancellation is put off in the waits for the baton, for a commit and for readers") {
  const auto wait = GENERATE(0, 1, 2);
  estm::transaction_group group;
  estm::var<int> x{group, 0};
  bool finished = false;
  bool cancelled = false;
  std::thread waiter;
  estm::irrevocably(group, [&](transaction& /*tx*/) {
    waiter = std::thread([&] {
      cancelled = is_cancelled_in_or_after([&] {
        if (wait == 0) estm::irrevocably(group, [](transaction& /*tx*/) {});
        if (wait == 1) x.store(1);
        if (wait == 2) group.synchronize();
        finished = true;
      });
    });
    std::this_thread::sleep_for(std::chrono::milliseconds(30));  // Long enough for it to stop spinning, as a rule.
  });
  waiter.join();
  CHECK((finished && cancelled));
}
