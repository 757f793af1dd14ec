#include "harness/timing.hpp"

#include "harness/report.hpp"

#ifdef __linux__
#include <sched.h>
#endif

#include <algorithm>
#include <chrono>
#include <exception>
#include <latch>
#include <numeric>
#include <thread>

namespace bench {

namespace {

// Left to itself, the system can take longer than a short run to move two new threads onto two cores.
void bind_to_core([[maybe_unused]] int thread, [[maybe_unused]] int threads) {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0 || threads > CPU_COUNT(&cores)) return;
  for (std::size_t core = 0; core != CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &cores) && thread-- != 0) CPU_CLR(core, &cores);
  }
  sched_setaffinity(0, sizeof cores, &cores);
#endif
}

}  // namespace

double run_threads(int threads, const std::function<void(int)>& work, const std::function<void()>& meanwhile) {
  std::vector<std::exception_ptr> errors(static_cast<std::size_t>(threads));
  std::latch ready(threads);
  std::latch go(1);
  std::vector<std::thread> all;
  all.reserve(errors.size());
  for (int i = 0; i != threads; ++i) {
    all.emplace_back([&, i] {
      if (threads > 1) bind_to_core(i, threads);
      ready.count_down();
      go.wait();
      try {
        work(i);
      } catch (...) {
        errors[static_cast<std::size_t>(i)] = std::current_exception();
      }
    });
  }
  ready.wait();
  const auto start = std::chrono::steady_clock::now();
  go.count_down();
  if (meanwhile) meanwhile();
  for (std::thread& each : all) each.join();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
  return elapsed.count();
}

void share_out(int threads, std::size_t count, std::size_t batch,
               const std::function<void(std::size_t, std::size_t)>& work) {
  const auto shares = static_cast<std::size_t>(threads);
  run_threads(threads, [&](int thread) {
    const auto share = static_cast<std::size_t>(thread);
    const std::size_t last = count * (share + 1) / shares;
    for (std::size_t first = count * share / shares; first < last; first += batch) {
      work(first, std::min(first + batch, last));
    }
  });
}

double time_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double throughput(int threads, double seconds, const std::function<std::uint64_t(worker&)>& work) {
  static std::uint32_t runs = 0;
  const std::uint32_t seed = ++runs * 1000;
  alignas(128) std::atomic<bool> stop{false};
  alignas(128) std::atomic<std::uint64_t> done{0};
  const double elapsed = run_threads(
      threads,
      [&](int index) {
        worker self{index, generator(seed + static_cast<std::uint32_t>(index)), &stop};
        done += work(self);
      },
      [&] {
        std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
        stop = true;
      });
  return static_cast<double>(done) / elapsed;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return std::midpoint(values[(values.size() - 1) / 2], values[values.size() / 2]);
}

contest::contest(options& given, double usual_seconds, int usual_rounds)
    : seconds_(given.seconds("seconds", usual_seconds, "the length of one run")),
      rounds_(given.number("rounds", usual_rounds, 1, 1000, "the runs of each system, of which the median counts")) {}

std::vector<double> contest::medians(const std::string& title,
                                     const std::vector<std::function<double()>>& measurements) const {
  std::vector<std::vector<double>> results(measurements.size());
  for (int round = 1; round <= rounds_; ++round) {
    progress(title + ": round " + std::to_string(round) + " of " + std::to_string(rounds_));
    for (std::size_t i = 0; i != measurements.size(); ++i) results[i].push_back(measurements[i]());
  }
  std::vector<double> middles(results.size());
  std::ranges::transform(results, middles.begin(), &median);
  return middles;
}

std::string describe_machine() {
  alignas(128) std::atomic<int> turn{0};
  const double passes = throughput(2, 0.05, [&](worker& self) {
    std::uint64_t count = 0;
    while (self.running()) {
      // Relaxed: only the line's travel is of interest.
      if (turn.load(std::memory_order_relaxed) != self.index) continue;
      turn.store(1 - self.index, std::memory_order_relaxed);
      ++count;
    }
    return count;
  });
  return std::to_string(std::thread::hardware_concurrency()) + " cores; a cache line's round trip between two took " +
         fixed(2e9 / passes, 0) + " ns";
}

}  // namespace bench
