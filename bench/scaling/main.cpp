// What would limit the engine on many cores. It runs on simulated threads under the tests' scheduler, which switches at
// every atomic access, and counts the traffic of each cache line. The ceiling that it prints is a model.

#include "harness/options.hpp"
#include "harness/protocols.hpp"
#include "harness/report.hpp"
#include "harness/workload.hpp"
#include "scaling/loads.hpp"
#include "scaling/traffic.hpp"
#include "schedule/scheduler.hpp"
#include "schedule/strategy.hpp"

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <limits>
#include <span>
#include <string>
#include <vector>

void test::schedule::fail(std::string_view reason) noexcept {
  std::cerr << "estm_scaling: " << reason << '\n';
  std::_Exit(EXIT_FAILURE);
}

namespace bench::scaling {

namespace {

namespace schedule = test::schedule;

// All threads go at about one pace, as on cores of their own.
class side_by_side final : public schedule::strategy {
 public:
  std::size_t choose(std::span<const std::size_t> ready, bool /*preempting*/) override {
    return below(random_, static_cast<std::uint32_t>(ready.size()));
  }
  bool advance() override { return false; }
  [[nodiscard]] std::string token() const override { return {}; }
  [[nodiscard]] std::size_t step_limit() const override { return std::numeric_limits<std::size_t>::max(); }

 private:
  generator random_{1};
};

// The first fifth of the commits only warm up: threads get their contexts, and sizes spread over stripes.
std::vector<line_load> simulate(const load& work, estm::protocol chosen, std::size_t threads, int percent) {
  transactional memory({.threads = 1, .seconds = 0, .protocol = chosen, .lock = lock_kind::none});
  traffic lines(memory.group());
  const job next = work.prepare(memory, lines, threads);
  const std::size_t total = threads * static_cast<std::size_t>(std::max(work.commits * percent / 100, 5));
  std::size_t done = 0;
  std::vector<std::function<void()>> bodies;
  for (std::size_t thread = 0; thread != threads; ++thread) {
    bodies.emplace_back([&, thread] {
      for (generator random(static_cast<std::uint32_t>(thread + 2)); done < total;) {
        next(thread, random);
        lines.note_commit(thread);
        if (++done == total / 5) lines.forget_counts();
      }
    });
  }
  side_by_side order;
  // The scheduler's first thread only starts the others.
  schedule::run_once(
      order, [&] { schedule::parallel(bodies); },
      [&](std::size_t thread, const void* address, bool writes) { lines.note(thread - 1, address, writes); });
  return lines.busiest();
}

// Each of the other protocols has a line that all commits write, by its design. Under TL2, read_only must move the
// clock.
void check_shared_lines(const load& work, const std::vector<line_load>& loads, estm::protocol chosen) {
  if (chosen != estm::protocol::multiversion && chosen != estm::protocol::tl2) return;
  for (const line_load& each : loads) {
    const double clock_movers = chosen == estm::protocol::tl2 ? work.read_only_share : 1;
    verify(each.writers <= 0.05 + (each.name == "the clock" ? clock_movers : 0),
           each.name + " is written by more than one commit in twenty");
  }
}

void run(options& given) {
  std::vector<std::string> names;
  for (const load& each : loads()) names.emplace_back(each.name);
  const auto chosen = given.choices("load", names, names, "workloads");
  const auto protocols = chosen_protocols(given, {"multiversion", "tl2"});
  const auto threads =
      static_cast<std::size_t>(given.number("threads", most_cores, 2, most_cores, "simulated threads"));
  const int percent = given.number("percent", 100, 1, 10'000, "the length of the runs");
  const int transfer = given.number("transfer", 100, 1, 10'000, "the model's time to move a line, in nanoseconds");
  const auto shown = static_cast<std::size_t>(given.number("lines", 3, 1, 100, "how many lines to show"));
  report out(given);
  given.done();

  schedule::simulated_cores = threads;
  report::note(
      "Figures are for each commit. The ceiling, in millions of commits a second, is a model: it takes the\n"
      "transfers of one line to happen in turn, in " +
      std::to_string(transfer) + " ns each.");
  out.columns({"<load   ", "<protocol    ", "<line                                ", "writers", "writes", "transfers",
               "ceiling"});
  for (const std::string& name : chosen) {
    const load& work = *std::ranges::find(loads(), name, &load::name);
    for (const named_protocol& rules : protocols) {
      const auto found = simulate(work, rules.value, threads, percent);
      const double most = std::ranges::max(found, {}, &line_load::transfers).transfers;
      for (std::size_t i = 0; i != found.size(); ++i) {
        const line_load& each = found[i];
        if (i >= shown && each.transfers != most) continue;
        out.row({name, std::string(rules.name), each.name, fixed(each.writers, 4), fixed(each.writes, 4),
                 fixed(each.transfers, 4), each.transfers == most ? fixed(1000 / (most * transfer), 1) : ""});
      }
      if (threads == most_cores) check_shared_lines(work, found, rules.value);
    }
  }
}

}  // namespace

}  // namespace bench::scaling

int main(int argc, char** argv) {
  const auto words = std::span(argv, static_cast<std::size_t>(argc)).subspan(1);
  return bench::run_workload("scaling", {words.begin(), words.end()}, &bench::scaling::run);
}
