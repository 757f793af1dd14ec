#include <estm/map.hpp>
#include <estm/rb_map.hpp>

#include "harness/map_workload.hpp"
#include "harness/report.hpp"
#include "harness/workload.hpp"

#include <oneapi/tbb/spin_mutex.h>

#include <map>
#include <memory>
#include <mutex>

namespace bench {

namespace {

struct entrant {
  std::string name;
  std::unique_ptr<map_system> (*make)(int keys);
};

template <class Adapter>
entrant enter(std::string name) {
  return {std::move(name),
          [](int keys) -> std::unique_ptr<map_system> { return std::make_unique<map_runner<Adapter>>(keys); }};
}

void run(options& given) {
  const auto ranges = given.numbers("keys", {1 << 10, 1 << 16, 1 << 20}, 2, 1 << 26, "key ranges");
  const auto mixes = given.choices("mix", {"thirds", "read90"}, {"thirds", "read90"}, "operation mixes");
  const auto thread_counts = given.numbers("threads", {1, 2}, 1, 1024, "thread counts");
  const contest rounds(given, 0.2, 5);
  report out(given);
  given.done();

  const std::vector<entrant> entrants{
      enter<locked_map<std::map<int, int>, tbb::spin_mutex>>("std::map + spin_mutex"),
      enter<locked_map<std::map<int, int>, std::mutex>>("std::map + mutex"),
      enter<transactional_map<estm::map<int, int>>>("estm::map"),
      enter<transactional_map<estm::rb_map<int, int>>>("estm::rb_map"),
  };

  report::note(describe_machine());
  out.columns({"keys    ", "<mix   ", "threads", "<system                ", "Mops/s ", "ratio"});
  for (const int keys : ranges) {
    progress("filling the maps");
    std::vector<std::unique_ptr<map_system>> systems;
    for (const entrant& each : entrants) systems.push_back(each.make(keys));
    for (const std::string& mix : mixes) {
      for (const int threads : thread_counts) {
        const map_load load{keys, mix == "thirds" ? 1 : 18, threads, rounds.seconds()};
        std::vector<std::function<double()>> runs;
        for (const auto& system : systems) runs.emplace_back([&] { return system->run(load); });
        const std::vector<double> rates = rounds.medians(std::to_string(keys) + " keys, " + mix, runs);
        for (std::size_t i = 0; i != rates.size(); ++i) {
          out.row({std::to_string(keys), mix, std::to_string(threads), entrants[i].name, fixed(rates[i] / 1e6),
                   fixed(rates[i] / rates[0])});
        }
      }
    }
  }
}

const registration map("map", "the thesis's map benchmark, beside std::map behind a lock", &run);

}  // namespace

}  // namespace bench
