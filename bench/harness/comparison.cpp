#include "harness/comparison.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

namespace bench {

namespace {

// One row of the table.
struct entrant {
  std::string name;
  std::string guard;  // A protocol or a lock.
  int threads;
  std::function<outcome()> run;
  std::vector<double> rates{};
  outcome sum{};

  void run_once() {
    const outcome result = run();
    rates.push_back(static_cast<double>(result.operations) / result.seconds);
    sum.operations += result.operations;
    sum.aborts += result.aborts;
    sum.remark = result.remark;
  }
};

const char* name_of(lock_kind lock) {
  if (lock == lock_kind::none) return "sequential";
  return lock == lock_kind::mutex ? "mutex" : "spin_mutex";
}

std::string quotient(double dividend, double divisor) { return divisor > 0 ? fixed(dividend / divisor) : "-"; }

}  // namespace

outcome run_for_a_time(const setting& how, const std::function<std::uint64_t(worker&)>& work) {
  std::atomic<std::uint64_t> done{0};
  const double rate = throughput(how.threads, how.seconds, [&](worker& self) {
    const std::uint64_t count = work(self);
    done += count;
    return count;
  });
  return {.operations = done, .seconds = rate > 0 ? static_cast<double>(done) / rate : how.seconds};
}

comparison::comparison(options& given, std::string unit, double usual_seconds)
    : unit_(std::move(unit)),
      thread_counts_(given.numbers("threads", {2}, 1, 1024, "thread counts")),
      protocols_(chosen_protocols(given)),
      seconds_(usual_seconds > 0 ? given.seconds("seconds", usual_seconds, "the length of one run") : 0),
      rounds_(given.number("rounds", 3, 1, 1000, "the runs of each version, of which the median counts")),
      out_(given) {}

void comparison::against_single_lock(const std::string& title, const version& baseline,
                                     const std::vector<version>& others) {
  compare(title, baseline, {lock_kind::mutex, lock_kind::spin_mutex}, others);
}

void comparison::against_sequential(const std::string& title, const version& baseline,
                                    const std::vector<version>& others) {
  compare(title, baseline, {lock_kind::none}, others);
}

void comparison::compare(const std::string& title, const version& baseline, const std::vector<lock_kind>& locks,
                         const std::vector<version>& others) {
  for (const int threads : thread_counts_) {
    progress(title + ": building the data");
    std::vector<entrant> entrants;
    for (const lock_kind lock : locks) {
      const setting how{lock == lock_kind::none ? 1 : threads, seconds_, estm::protocol{}, lock};
      entrants.push_back({baseline.name, name_of(lock), how.threads, baseline.prepare(how)});
    }
    for (const named_protocol& protocol : protocols_) {
      const setting how{threads, seconds_, protocol.value, lock_kind::none};
      for (const version& each : others) {
        entrants.push_back({each.name, std::string(protocol.name), threads, each.prepare(how)});
      }
    }

    for (int round = 1; round <= rounds_; ++round) {
      progress(title + ": round " + std::to_string(round) + " of " + std::to_string(rounds_));
      for (entrant& each : entrants) each.run_once();
    }

    if (!std::exchange(begun_, true)) {
      report::note(describe_machine());
      out_.columns({"<case     ", "threads", "<version         ", "<guard       ", unit_ + "/s", "ratio",
                    "aborts per 1000", "<remark"});
    }
    double best = 0;
    for (std::size_t i = 0; i != locks.size(); ++i) best = std::max(best, median(entrants[i].rates));
    for (const entrant& each : entrants) {
      const double rate = median(each.rates);
      out_.row({title, std::to_string(each.threads), each.name, each.guard, fixed(rate, 0), quotient(rate, best),
                quotient(1000 * static_cast<double>(each.sum.aborts), static_cast<double>(each.sum.operations)),
                each.sum.remark});
    }
  }
}

}  // namespace bench
