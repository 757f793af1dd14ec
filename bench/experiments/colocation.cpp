// The thesis's experiment (sections 5.1 to 5.3): the map benchmark on the red-black tree, with no, one and two versions
// beside each handle. The objects that vary are the elements, which hold the keys and so are read at every level.

#include <estm/rb_map.hpp>

#include "harness/map_workload.hpp"
#include "harness/report.hpp"

#include <array>
#include <compare>
#include <functional>
#include <memory>
#include <vector>

namespace bench {

namespace {

template <int Slots, std::size_t Words>
struct slotted_key {
  explicit slotted_key(int number) : words{number} {}
  friend auto operator<=>(const slotted_key& a, const slotted_key& b) { return a.words[0] <=> b.words[0]; }
  friend bool operator==(const slotted_key&, const slotted_key&) = default;

  std::array<int, Words> words;
};

}  // namespace

}  // namespace bench

template <int Slots, std::size_t Words>
struct estm::tm_traits<std::pair<const bench::slotted_key<Slots, Words>, int>> {
  static constexpr int slot_count = Slots;
};

namespace bench {

namespace {

struct layout {
  std::unique_ptr<map_system> system;
  const estm::transaction_group* group;
};

template <int Slots, std::size_t Words>
layout make_layout(int keys) {
  auto runner = std::make_unique<map_runner<transactional_map<estm::rb_map<slotted_key<Slots, Words>, int>>>>(keys);
  const estm::transaction_group* group = &runner->adapter.group;
  return {std::move(runner), group};
}

// A large element is the biggest of which one version fits in the handle's cache line.
template <std::size_t Words>
std::array<layout, 3> make_layouts(int keys) {
  return {make_layout<0, Words>(keys), make_layout<1, Words>(keys), make_layout<2, Words>(keys)};
}

void compare(const contest& rounds, report& out, const std::string& size, const std::array<layout, 3>& layouts,
             const map_load& load) {
  std::vector<estm::statistics> before;
  std::vector<std::function<double()>> runs;
  for (const layout& each : layouts) {
    before.push_back(each.group->stats());
    runs.emplace_back([&] { return each.system->run(load); });
  }
  const std::vector<double> rates = rounds.medians(std::to_string(load.keys) + " keys, " + size, runs);
  for (std::size_t slots = 0; slots != layouts.size(); ++slots) {
    const estm::statistics after = layouts[slots].group->stats();
    const auto per_thousand = [&](std::uint64_t estm::statistics::* count) {
      return fixed(1000.0 * static_cast<double>(after.*count - before[slots].*count) /
                       static_cast<double>(after.commits - before[slots].commits),
                   1);
    };
    out.row({std::to_string(load.keys), size, std::to_string(load.threads), std::to_string(slots),
             fixed(rates[slots] / 1e6), fixed(rates[slots] / rates[0]), per_thousand(&estm::statistics::aborts),
             per_thousand(&estm::statistics::slot_misses)});
  }
}

void run_colocation(options& given) {
  const auto ranges = given.numbers("keys", {1 << 10, 1 << 16, 1 << 20}, 2, 1 << 26, "key ranges");
  const auto thread_counts = given.numbers("threads", {1, 2}, 1, 1024, "thread counts");
  const contest rounds(given, 0.15, 5);
  report out(given);
  given.done();

  report::note(describe_machine());
  out.columns(
      {"keys    ", "<element", "threads", "slots", "Mops/s", "ratio", "restarts per 1000", "slot misses per 1000"});
  for (const int keys : ranges) {
    for (const bool large : {false, true}) {
      progress("filling the maps");
      const auto layouts = large ? make_layouts<7>(keys) : make_layouts<1>(keys);
      for (const int threads : thread_counts)
        compare(rounds, out, large ? "large" : "small", layouts, {keys, 1, threads, rounds.seconds()});
    }
  }
}

const registration colocation_entry("colocation", "the thesis's experiment: rb_map with no, one and two slots",
                                    &run_colocation);

}  // namespace

}  // namespace bench
