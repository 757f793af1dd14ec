// The experiment of the paper on timestamp protocols: a sorted list set with 70% updates, on 1 to 100 threads.

#include "experiments/list_set/sets.hpp"
#include "harness/protocols.hpp"
#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <atomic>
#include <ctime>
#include <string>
#include <utility>
#include <vector>

namespace bench {

namespace {

struct times {
  double wall;
  double cpu;
};

// The threads share the operations equally.
times run_once(integer_set& set, int keys, int threads, int operations) {
  const auto count_present = [&] {
    int present = 0;
    for (int key = 0; key != keys; ++key) present += set.contains(key) ? 1 : 0;
    return present;
  };
  static unsigned seed = 0;
  seed += 1024;
  std::atomic<int> size{count_present()};
  const std::clock_t start = std::clock();
  const double wall = run_threads(threads, [&](int thread) {
    set.as_user([&] {
      generator random(seed + static_cast<unsigned>(thread));
      int growth = 0;
      for (int i = thread; i < operations; i += threads) {
        const auto key = static_cast<int>(below(random, static_cast<std::uint32_t>(keys)));
        const std::uint32_t kind = below(random, 100);
        if (kind < 35) growth += set.insert(key) ? 1 : 0;
        if (kind >= 35 && kind < 70) growth -= set.erase(key) ? 1 : 0;
        if (kind >= 70) set.contains(key);
      }
      size += growth;
    });
  });
  const double cpu = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  verify(count_present() == size, "a set's size differs from what its operations reported");
  return {wall, cpu};
}

void run_list_set(options& given) {
  const int keys = given.number("keys", 256, 2, 1 << 16, "the key range");
  const int operations = given.number("ops", 10'000, 1, 1 << 30, "operations in each run, over all threads");
  const auto thread_counts = given.numbers("threads", {1, 2, 10, 50, 100}, 1, 1024, "thread counts");
  const int rounds = given.number("rounds", 3, 1, 1000, "the runs of each set, of which the median counts");
  const auto protocols = chosen_protocols(given, {});
  report out(given);
  given.done();

  std::vector<std::pair<std::string, std::unique_ptr<integer_set>>> sets;
  sets.emplace_back("lock coupling", make_lock_coupling_set());
  sets.emplace_back("lazy list", make_lazy_set());
  sets.emplace_back("lock-free list", make_lock_free_set());
  sets.emplace_back("elastic", make_elastic_set());
  for (const named_protocol& each : protocols) sets.emplace_back(each.name, make_transactional_set(each.value));
  if (std::erase_if(sets, [](const auto& each) { return each.second == nullptr; }) != 0) {
    report::note("built without libcds, so there is no lazy or lock-free list");
  }
  for (const auto& [name, set] : sets) {
    for (int key = 0; key < keys; key += 2) set->insert(key);
  }

  report::note(describe_machine());
  out.columns({"threads", "<set            ", "wall ms", "CPU ms ", "CPU ms per thread", "wall time to lock coupling"});
  for (const int threads : thread_counts) {
    std::vector<std::vector<double>> wall(sets.size());
    std::vector<std::vector<double>> cpu(sets.size());
    for (int round = 0; round != rounds; ++round) {
      for (std::size_t i = 0; i != sets.size(); ++i) {
        progress(std::to_string(threads) + " threads, " + sets[i].first);
        const times taken = run_once(*sets[i].second, keys, threads, operations);
        wall[i].push_back(taken.wall * 1000);
        cpu[i].push_back(taken.cpu * 1000);
      }
    }
    for (std::size_t i = 0; i != sets.size(); ++i) {
      out.row({std::to_string(threads), sets[i].first, fixed(median(wall[i]), 1), fixed(median(cpu[i]), 1),
               fixed(median(cpu[i]) / threads), fixed(median(wall[i]) / median(wall[0]))});
    }
  }
}

const registration list_set_entry("list-set", "a sorted list set on all six protocols, beside hand-made lists",
                                  &run_list_set);

}  // namespace

}  // namespace bench
