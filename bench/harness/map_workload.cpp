#include "harness/map_workload.hpp"

#include "harness/report.hpp"

#include <functional>

namespace bench {

void compare_maps(options& given, const std::vector<map_entrant>& entrants, const std::vector<int>& usual_ranges,
                  bool has_batches) {
  const auto ranges = given.numbers("keys", usual_ranges, 2, 1 << 26, "key ranges");
  const auto mixes = given.choices("mix", {"thirds", "read90"}, {"thirds", "read90"}, "operation mixes");
  const auto thread_counts = given.numbers("threads", {1, 2}, 1, 1024, "thread counts");
  const auto batches =
      has_batches ? given.numbers("ops", {1}, 1, 10'000, "operations in each transaction") : std::vector{1};
  const auto spreads = given.choices("spread", {"uniform", "skewed"}, {"uniform"}, "how keys are drawn");
  const auto only = given.text("only", "run the baseline and the systems whose names contain this");
  const contest rounds(given, 0.2, 5);
  report out(given);
  given.done();

  std::vector<map_load> loads;
  for (const std::string& spread : spreads) {
    for (const int batch : batches) {
      for (const std::string& mix : mixes) {
        for (const int threads : thread_counts)
          loads.push_back({0, mix == "thirds" ? 1 : 18, threads, rounds.seconds(), batch, spread == "skewed"});
      }
    }
  }
  std::vector<map_entrant> chosen = entrants;
  std::erase_if(chosen, [&](const map_entrant& each) {
    return only && each.name != entrants[0].name && each.name.find(*only) == std::string::npos;
  });

  report::note(describe_machine());
  out.columns(
      {"keys    ", "<spread ", "ops", "<mix   ", "threads", "<system                      ", "Mops/s ", "ratio"});
  for (const int keys : ranges) {
    progress("filling the maps");
    std::vector<std::unique_ptr<map_system>> systems;
    for (const map_entrant& each : chosen) systems.push_back(each.make(keys));
    for (map_load load : loads) {
      load.keys = keys;
      const std::string mix = load.lookups == 1 ? "thirds" : "read90";
      std::vector<std::function<double()>> runs;
      for (const auto& system : systems) runs.emplace_back([&] { return system->run(load); });
      const std::vector<double> rates = rounds.medians(std::to_string(keys) + " keys, " + mix, runs);
      for (std::size_t i = 0; i != rates.size(); ++i) {
        out.row({std::to_string(keys), load.skewed ? "skewed" : "uniform", std::to_string(load.batch), mix,
                 std::to_string(load.threads), chosen[i].name, fixed(rates[i] / 1e6), fixed(rates[i] / rates[0])});
      }
    }
  }
}

}  // namespace bench
