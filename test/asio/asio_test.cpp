#include "support/catch.hpp"
#include "support/engine.hpp"

#include <estm/asio.hpp>
#include <estm/queue.hpp>
#include <estm/try_atomically.hpp>

#include <boost/asio/bind_executor.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/use_future.hpp>

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <thread>

// kv_server_test.sh covers use_awaitable.

namespace {

namespace asio = boost::asio;
using estm::transaction;

struct loop_and_queue {
  estm::transaction_group group;
  estm::queue<int> jobs{group};
  const std::function<int(transaction&)> pop = [this](transaction& tx) { return jobs.pop(tx); };
  asio::io_context loop;
  int got = 0;
  const std::function<void(std::exception_ptr, int)> keep = [this](const std::exception_ptr& error, int job) {
    got = error ? -1 : job;
  };
};

}  // namespace

TEST_CASE_METHOD(loop_and_queue, "nothing runs inside the initiating function, and a wait keeps the loop running") {
  jobs.push(1);
  estm::async_atomically(group, loop.get_executor(), pop, keep);
  estm::async_atomically(group, loop.get_executor(), pop, keep);
  CHECK(got == 0);
  loop.poll();
  CHECK((got == 1 && !loop.stopped()));
  std::thread other([&] { jobs.push(2); });
  loop.run();
  other.join();
  CHECK(got == 2);
}

TEST_CASE_METHOD(loop_and_queue, "a future gets the result, the exception or the end of a timeout") {
  jobs.push(1);
  const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(2);
  auto first = estm::async_atomically(group, loop.get_executor(), pop, asio::use_future);
  auto second = estm::async_atomically(group, loop.get_executor(), pop, asio::use_future);
  const auto close_later = [&](transaction& tx) { estm::retry_until(tx, end), jobs.close(tx); };
  auto third = estm::async_atomically(group, loop.get_executor(), close_later, asio::use_future);
  loop.run();
  CHECK(first.get() == 1);
  CHECK_THROWS_AS(second.get(), estm::queue_closed);
  CHECK_NOTHROW(third.get());
}

TEST_CASE_METHOD(loop_and_queue, "a handler runs on its own executor, which is kept running too") {
  asio::io_context other;
  estm::async_atomically(group, asio::make_strand(loop), pop, asio::bind_executor(other, keep));
  other.poll();
  CHECK_FALSE(other.stopped());
  jobs.push(1);
  loop.run();
  CHECK(got == 0);
  other.run();
  CHECK(got == 1);
}

TEST_CASE_METHOD(loop_and_queue, "destroying a context destroys its handlers and withdraws their waits") {
  const auto token = std::make_shared<int>();
  {
    asio::io_context doomed;
    const auto handler = [token](const std::exception_ptr& /*error*/, int /*job*/) { ++*token; };
    for (int i = 0; i != 2; ++i) estm::async_atomically(group, doomed.get_executor(), pop, handler);
    doomed.poll();
    estm::async_atomically(group, loop.get_executor(), pop, keep);
    loop.poll();
    jobs.push(1);
  }
  loop.run();
  CHECK((token.use_count() == 1 && *token == 0 && got == 1));
}
