#include "history/settings.hpp"
#include "support/catch.hpp"
#include "support/coroutines.hpp"
#include "support/engine.hpp"

#include <estm/parcel.hpp>
#include <estm/queue.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <numeric>
#include <optional>
#include <thread>
#include <vector>

using estm::transaction;
using test::await_into;
using test::refused;

namespace {

class event_loop {
 public:
  explicit event_loop(estm::protocol chosen = estm::protocol::multiversion) : group(chosen) {}

  auto poster() {
    return [this](auto task) {
      const std::scoped_lock lock(mutex_);
      tasks_.emplace_back(std::move(task));
    };
  }

  // Returns how many tasks it ran or dropped.
  int poll(bool runs = true) {
    for (int count = 0;; ++count) {
      std::unique_lock lock(mutex_);
      if (tasks_.empty()) return count;
      const estm::detail::resumption next = std::move(tasks_.front());
      tasks_.pop_front();
      lock.unlock();
      if (runs) next();
    }
  }

  test::job await(int& result, std::function<int(transaction&)> body) {
    return await_into(result, estm::atomically_async(group, poster(), std::move(body)));
  }

  estm::transaction_group group;
  estm::queue<int> jobs{group};
  const std::function<int(transaction&)> pop = [this](transaction& tx) { return jobs.pop(tx); };
  int got = 0;

 private:
  std::mutex mutex_;
  std::deque<estm::detail::resumption> tasks_;
};

}  // namespace

TEST_CASE("a coroutine is suspended by retry, and goes on only through post") {
  for (const test::protocol& rules : test::protocols) {
    INFO(rules.name);
    event_loop loop(rules.id);
    loop.jobs.push(1);
    CHECK((loop.await(loop.got, loop.pop).is_done() && loop.got == 1));
    const test::job waits = loop.await(loop.got, loop.pop);
    const test::job fails = loop.await(loop.got, loop.pop);
    CHECK(loop.poll() == 0);
    loop.jobs.push(2);
    CHECK_FALSE(waits.is_done());
    loop.poll();
    CHECK((waits.is_done() && !fails.is_done() && loop.got == 2));
    loop.jobs.close();
    loop.poll();
    CHECK_THROWS_AS(fails.is_done(), estm::queue_closed);
  }
}

TEST_CASE_METHOD(event_loop, "one push reruns only a few of many coroutines, and they are served in order") {
  std::vector<int> results(10'000);
  std::vector<test::job> all;
  for (int& each : results) all.push_back(await(each, pop));
  jobs.push(1);
  CHECK((poll() <= 2 && results.front() == 1));
  std::vector<int> rest(results.size() - 1);
  std::iota(rest.begin(), rest.end(), 2);
  estm::atomically(group, [&](transaction& tx) { jobs.push_range(tx, rest); });
  CHECK(poll() == 9'999);
  CHECK((std::ranges::all_of(all, &test::job::is_done) && std::is_sorted(results.begin() + 2, results.end())));
}

TEST_CASE_METHOD(event_loop,
                 "a coroutine that is destroyed, or whose task is dropped, takes nothing and holds nobody up") {
  int lost = 0;
  test::job asleep = await(lost, pop);
  test::job woken = await(lost, pop);
  event_loop closing;
  const test::job dropped = await_into(lost, estm::atomically_async(group, closing.poster(), pop));
  const test::job last = await(got, pop);
  asleep.destroy();
  jobs.push(1);
  woken.destroy();
  CHECK(closing.poll(false) == 1);
  poll();
  CHECK((got == 1 && lost == 0 && estm::detail::state_of(group).sleepers.load() == 0));
}

TEST_CASE_METHOD(event_loop, "a thread does not wait in line behind a coroutine whose loop stands still") {
  const test::job first = await(got, pop);
  auto second = std::async(std::launch::async, [&] { return jobs.pop(); });
  test::wait_for_sleepers(group, 2);
  jobs.push(1);
  CHECK(second.get() == 1);
}

TEST_CASE_METHOD(event_loop, "post is called outside all blocks, and before the waker sleeps") {
  estm::queue<estm::parcel<estm::detail::resumption>> tasks;
  const test::job waits =
      await_into(got, estm::atomically_async(group, [&](auto task) { tasks.push(std::move(task)); }, pop));
  CHECK_THROWS_AS(estm::atomically([&](transaction& /*tx*/) { jobs.push(1), throw std::exception(); }), std::exception);
  tasks.pop().release()();
  CHECK(got == 1);

  const test::job answers = await(got, [&](transaction& tx) { return jobs.pop(tx), jobs.close(tx), 2; });
  std::thread asker([&] {
    estm::irrevocably([&](transaction& /*tx*/) {
      jobs.push(2);
      estm::atomically(group, [&](transaction& tx) { estm::check(tx, jobs.closed(tx)); });
    });
  });
  test::wait_until([&] { return poll(), answers.is_done(); });
  asker.join();
}

TEST_CASE_METHOD(event_loop, "a hook may destroy the coroutine whose attempt is ending, however that ends") {
  enum class ending : std::uint8_t { commits, throws, retries, loses };
  const ending how = GENERATE(ending::commits, ending::throws, ending::retries, ending::loses);
  std::optional<test::job> doomed;
  int lost = 0;
  doomed.emplace(await(lost, [&](transaction& tx) {
    const int job = jobs.pop(tx);
    tx.on_commit([&] { doomed.reset(); });
    tx.on_abort([&] { doomed.reset(); });
    if (how == ending::throws) throw std::exception();
    if (how == ending::retries) estm::retry_until(tx, std::chrono::steady_clock::time_point::max());
    if (how == ending::loses) throw estm::abort_exception();
    return job;
  }));
  const test::job next = await(got, pop);
  jobs.push(1);
  if (how == ending::commits) jobs.push(1);
  poll();
  CHECK((!doomed && lost == 0 && got == 1 && estm::detail::state_of(group).sleepers.load() == 0));
}

TEST_CASE_METHOD(event_loop, "a coroutine's misuse is its exception") {
  CHECK(refused("nothing to wait on",
                [&] { return await(got, [](transaction& tx) -> int { estm::retry(tx); }).is_done(); }));
  estm::atomically(group, [&](transaction& /*tx*/) {
    CHECK(refused("inside another block", [&] { return await(got, pop).is_done(); }));
  });
}

TEST_CASE_METHOD(event_loop, "a coroutine's wait ends at the earliest time, with no commit") {
  using namespace std::chrono_literals;
  const auto now = std::chrono::steady_clock::now();
  int late = 0;
  const test::job patient = await(late, [&](transaction& tx) { return estm::retry_until(tx, now + 24h), 1; });
  const test::job timed = await(got, [&](transaction& tx) {
    return estm::or_else(tx, pop, [&](transaction& inner) { return estm::retry_until(inner, now + 2ms), -1; });
  });
  test::wait_until([&] { return poll(), timed.is_done(); });
  CHECK((got == -1 && !patient.is_done()));
}

TEST_CASE_METHOD(event_loop, "coroutines on several threads take each element once") {
  constexpr int count = 2000;
  std::atomic<int> sum{0};
  std::atomic<int> ended{0};
  const auto consume = [&]() -> test::job {
    while (const int job = co_await estm::atomically_async(group, poster(), pop)) sum += job;
    ++ended;
  };
  std::vector<test::job> all;
  for (int i = 0; i != 8; ++i) all.push_back(consume());
  test::in_parallel(3, [&](int number) {
    for (int i = count; number == 0 && i != -8; --i) jobs.push(std::max(i, 0));
    test::wait_until([&] { return poll(), ended == 8; });
  });
  CHECK(sum == count * (count + 1) / 2);
}

#ifdef __cpp_lib_jthread

TEST_CASE_METHOD(event_loop, "a stop request ends a coroutine's wait through post, and nothing is taken") {
  std::stop_source stop;
  std::optional<int> result = 0;
  const auto start = [&] { return await_into(result, estm::atomically_async(group, poster(), stop.get_token(), pop)); };
  const test::job stopped = start();
  const test::job next = await(got, pop);
  jobs.push(1);
  stop.request_stop();
  CHECK_FALSE(stopped.is_done());
  poll();
  CHECK((stopped.is_done() && !result && got == 1));

  jobs.push(2);
  CHECK((start().is_done() && result == 2));
  const test::job too_late = start();
  poll();
  CHECK((too_late.is_done() && !result));
}

#endif
