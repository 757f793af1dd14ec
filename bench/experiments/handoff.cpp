// Producers and consumers on a bounded queue, through retry and through a condition variable.

#include <estm/atomically_async.hpp>
#include <estm/queue.hpp>

#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <atomic>
#include <chrono>
#include <concepts>
#include <condition_variable>
#include <coroutine>
#include <cstdint>
#include <deque>
#include <exception>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace bench {

namespace {

class locked_channel {
 public:
  explicit locked_channel(std::size_t capacity) : capacity_(capacity) {}

  void push(std::int64_t value) {
    std::unique_lock lock(mutex_);
    has_room_.wait(lock, [&] { return items_.size() < capacity_; });
    items_.push_back(value);
    lock.unlock();
    has_item_.notify_one();
  }

  std::int64_t pop() {
    std::unique_lock lock(mutex_);
    has_item_.wait(lock, [&] { return !items_.empty(); });
    const std::int64_t value = items_.front();
    items_.pop_front();
    lock.unlock();
    has_room_.notify_one();
    return value;
  }

 private:
  std::size_t capacity_;
  std::mutex mutex_;
  std::condition_variable has_room_;
  std::condition_variable has_item_;
  std::deque<std::int64_t> items_;
};

class transactional_channel {
 public:
  explicit transactional_channel(std::size_t capacity) : items_(group_, estm::capacity{capacity}) {}

  void push(std::int64_t value) {
    estm::atomically(group_, [&](estm::transaction& tx) { items_.push(tx, value); });
  }

  std::int64_t pop() {
    return estm::atomically(group_, [&](estm::transaction& tx) { return items_.pop(tx); });
  }

 private:
  estm::transaction_group group_;
  estm::queue<std::int64_t> items_;
};

template <class Channel>
concept channel = requires(Channel& c) {
  c.push(0);
  { c.pop() } -> std::same_as<std::int64_t>;
};

// Items a second. Each producer ends with a zero, which ends one consumer.
template <channel Channel>
double stream(std::size_t capacity, int pairs, double seconds) {
  Channel pipe(capacity);
  std::atomic<std::int64_t> balance{0};
  const double rate = throughput(2 * pairs, seconds, [&](worker& self) {
    std::int64_t count = 0;
    std::int64_t sum = 0;
    if (self.index < pairs) {
      for (; self.running(); sum += count) pipe.push(++count);
      pipe.push(0);
    } else {
      while (const std::int64_t value = pipe.pop()) sum -= value;
    }
    balance += sum;
    return static_cast<std::uint64_t>(count);
  });
  verify(balance == 0, "an item was lost or repeated");
  return rate;
}

struct detached {
  struct promise_type {
    detached get_return_object() noexcept { return {}; }
    std::suspend_never initial_suspend() noexcept { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() noexcept {}
    [[noreturn]] void unhandled_exception() noexcept { std::terminate(); }
  };
};

// As stream(), with all the producers and consumers as coroutines on one thread.
double stream_in_coroutines(std::size_t capacity, int pairs, double seconds) {
  estm::transaction_group group;
  estm::queue<std::int64_t> items(group, estm::capacity{capacity});
  std::deque<std::packaged_task<void()>> tasks;
  const auto post = [&](auto task) { tasks.emplace_back(std::move(task)); };
  std::uint64_t count = 0;
  std::int64_t balance = 0;
  const auto produce = [&](const worker& self) -> detached {
    for (std::int64_t value = 1; value != 0; balance += value) {
      value = self.running() ? static_cast<std::int64_t>(++count) : 0;
      co_await estm::atomically_async(group, post, [&](estm::transaction& tx) { items.push(tx, value); });
    }
  };
  const auto consume = [&]() -> detached {
    const auto pop = [&](estm::transaction& tx) { return items.pop(tx); };
    while (const std::int64_t value = co_await estm::atomically_async(group, post, pop)) balance -= value;
  };
  const double rate = throughput(1, seconds, [&](worker& self) {
    for (int pair = 0; pair != pairs; ++pair) consume(), produce(self);
    for (; !tasks.empty(); tasks.pop_front()) tasks.front()();
    return count;
  });
  verify(balance == 0, "an item was lost or repeated");
  return rate;
}

// The median microseconds from a push to the return of a pop that was asleep.
template <channel Channel>
double wake_up_time(double seconds) {
  const auto now = [] { return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count(); };
  Channel pipe(1);
  std::vector<double> delays;
  throughput(2, seconds, [&](worker& self) {
    if (self.index == 0) {
      do {
        std::this_thread::sleep_for(std::chrono::microseconds(500));
        pipe.push(now());
      } while (self.running());
      pipe.push(0);
    } else {
      while (const std::int64_t sent = pipe.pop()) delays.push_back(static_cast<double>(now() - sent) / 1000);
    }
    return 0U;
  });
  return median(delays);
}

void run_handoff(options& given) {
  const auto capacities = given.numbers("capacity", {1, 16, 64, 1024}, 1, 1 << 24, "queue capacities");
  const auto pair_counts = given.numbers("pairs", {1, 4}, 1, 256, "producers, each with a consumer");
  const contest rounds(given, 0.2, 5);
  report out(given);
  given.done();

  const double seconds = rounds.seconds();
  report::note(describe_machine());
  out.columns({"<measure      ", "capacity", "pairs", "condition variable", "estm::queue", "ratio"});
  for (const int pairs : pair_counts) {
    for (const int capacity : capacities) {
      const auto room = static_cast<std::size_t>(capacity);
      const auto rates = rounds.medians("handoff", {[&] { return stream<locked_channel>(room, pairs, seconds); },
                                                    [&] { return stream<transactional_channel>(room, pairs, seconds); },
                                                    [&] { return stream_in_coroutines(room, pairs, seconds); }});
      out.row({"Mitems/s", std::to_string(capacity), std::to_string(pairs), fixed(rates[0] / 1e6),
               fixed(rates[1] / 1e6), fixed(rates[1] / rates[0])});
      out.row({"  coroutines", std::to_string(capacity), std::to_string(pairs), "", fixed(rates[2] / 1e6),
               fixed(rates[2] / rates[0])});
    }
  }
  const auto delays = rounds.medians("wake-up", {[&] { return wake_up_time<locked_channel>(seconds); },
                                                 [&] { return wake_up_time<transactional_channel>(seconds); }});
  out.row({"wake-up, us", "1", "1", fixed(delays[0], 1), fixed(delays[1], 1), fixed(delays[1] / delays[0])});
}

const registration handoff_entry("handoff", "a bounded queue through retry, beside a condition variable", &run_handoff);

}  // namespace

}  // namespace bench
