#pragma once

#include "harness/options.hpp"

#include <boost/random/mersenne_twister.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace bench {

// The thesis's generator: quick, and small in the cache.
using generator = boost::random::mt11213b;

// Uniform below `limit`, without a division.
inline std::uint32_t below(generator& random, std::uint32_t limit) {
  return static_cast<std::uint32_t>((std::uint64_t{random()} * limit) >> 32U);
}

// One thread's part of a timed run.
struct worker {
  int index;
  generator random;
  const std::atomic<bool>* stop;

  // Relaxed: the flag carries no data.
  [[nodiscard]] bool running() const noexcept { return !stop->load(std::memory_order_relaxed); }
};

// Runs `work` on that many threads at once, and returns the seconds from their release to the end of the last.
// An exception in a thread is rethrown.
double run_threads(int threads, const std::function<void(int)>& work, const std::function<void()>& meanwhile = {});

// Has the threads call `work(first, last)` for the numbers below `count`, a batch at a time.
void share_out(int threads, std::size_t count, std::size_t batch,
               const std::function<void(std::size_t, std::size_t)>& work);

// In seconds.
double time_of(const std::function<void()>& work);

// Returns operations a second. `work` loops while its worker is running, and returns how many it did.
double throughput(int threads, double seconds, const std::function<std::uint64_t(worker&)>& work);

double median(std::vector<double> values);

// Compares systems by running them in turn, so that a slow spell of the machine falls on all of them.
class contest {
 public:
  contest(options& given, double usual_seconds, int usual_rounds);

  [[nodiscard]] double seconds() const noexcept { return seconds_; }

  // The median of each measurement over the rounds.
  [[nodiscard]] std::vector<double> medians(const std::string& title,
                                            const std::vector<std::function<double()>>& measurements) const;

 private:
  double seconds_;
  int rounds_;
};

// The time to pass a cache line to another thread and see its answer. Results on two threads move with it.
std::string describe_machine();

}  // namespace bench
