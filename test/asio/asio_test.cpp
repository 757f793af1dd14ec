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
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <memory_resource>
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

TEST_CASE_METHOD(loop_and_queue, "a wait on a context that has been stopped holds up none on another") {
  asio::io_context stopped;
  estm::async_atomically(group, stopped.get_executor(), pop, keep);
  stopped.poll();
  stopped.stop();
  estm::async_atomically(group, loop.get_executor(), pop, keep);
  loop.poll();
  jobs.push(1);
  loop.poll();
  CHECK(got == 1);
}

TEST_CASE_METHOD(loop_and_queue, "an operation takes its memory from the handler's allocator") {
  struct counted : std::pmr::memory_resource {
    void* do_allocate(std::size_t size, std::size_t alignment) override {
      return ++blocks, std::pmr::new_delete_resource()->allocate(size, alignment);
    }
    void do_deallocate(void* block, std::size_t size, std::size_t alignment) override {
      --blocks, std::pmr::new_delete_resource()->deallocate(block, size, alignment);
    }
    [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
    int blocks = 0;
  };
  struct handler {
    using allocator_type = std::pmr::polymorphic_allocator<>;
    [[nodiscard]] allocator_type get_allocator() const noexcept { return memory; }
    void operator()(const std::exception_ptr& /*error*/, int /*job*/) const { CHECK(memory->blocks == 0); }
    counted* memory;
  };
  counted memory;
  estm::async_atomically(group, loop.get_executor(), pop, handler{&memory});
  CHECK(memory.blocks == 1);
  jobs.push(1);
  loop.run();
}
