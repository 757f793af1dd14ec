#pragma once

#include "applications/lee/board.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench::lee {

// How many routes use a cell.
using depth = std::uint16_t;

// Costs are doubles: exact up to 2^53, and finite on any board while no cell is deeper than this.
inline constexpr depth deepest_allowed = 990;

// More than the relative error of any sum of costs.
inline constexpr double rounding = 1e-8;

inline double cost_at(depth routes) { return std::ldexp(1.0, routes); }

// A path, with the depth that the search found at each of its cells.
struct proposal {
  path cells;
  std::vector<depth> depths;

  [[nodiscard]] double cost() const {
    double sum = 0;
    for (const depth each : depths) sum += cost_at(each);
    return sum;
  }
};

// Lee's expanding wavefront, with one thread's working memory.
//
// A step costs what the cell entered does, so the first way found into a cell is the cheapest, and cells of one depth
// are reached in order of cost. A plain queue for each depth therefore does the work of a heap.
class search {
 public:
  explicit search(const board& plan)
      : plan_(&plan), steps_{0U - 1, 0U - plan.stride(), 1, plan.stride()}, marks_(plan.cells(), mark::blocked) {
    for (std::uint32_t y = 0; y != plan.height; ++y) std::fill_n(&marks_[plan.at(0, y)], plan.width, mark::open);
    for (const cell pad : plan.pads) marks_[pad] = mark::blocked;
  }

  // Throws std::runtime_error if there is no path.
  template <std::invocable<cell> DepthOf>
  proposal cheapest(const route& wanted, DepthOf depth_of) {
    return expand(wanted, depth_of, [](double /*cost*/, cell /*next*/) { return true; });
  }

  // As above, once the path that `earlier` found last has become dearer. Costs only rise, so what it paid to reach a
  // cell is a lower bound. Going backwards, this enters only the few cells that could still lead to a path as good.
  template <std::invocable<cell> DepthOf>
  proposal cheapest_again(const route& wanted, DepthOf depth_of, search& earlier, const path& stale) {
    double limit = 0;
    for (std::size_t i = 1; i + 1 < stale.size(); ++i) limit += cost_at(depth_of(stale[i]));
    limit *= 1 + rounding;
    earlier.tabulate_costs(wanted.from);
    proposal found = expand({wanted.to, wanted.from, wanted.place}, depth_of,
                            [&](double cost, cell next) { return cost + earlier.least_cost_of(next) <= limit; });
    std::reverse(found.cells.begin(), found.cells.end());
    std::reverse(found.depths.begin(), found.depths.end());
    return found;
  }

 private:
  // A cell that has been reached is marked with the index of the step into it.
  enum class mark : std::uint8_t { open = 4, blocked };

  struct reached {
    double cost;
    cell where;
  };

  struct queue {
    double step_cost;
    std::vector<reached> cells{};
    std::size_t taken = 0;
  };

  template <std::invocable<cell> DepthOf, std::predicate<double, cell> Filter>
  proposal expand(const route& wanted, DepthOf& depth_of, Filter is_worth_entering) {
    forget();
    goal_ = wanted.to;
    marks_[goal_] = mark::open;
    for (reached at{0, wanted.from}; wanted.from != goal_;) {
      for (std::uint8_t step = 0; step != steps_.size(); ++step) {
        const cell next = at.where + steps_[step];
        if (marks_[next] != mark::open || !is_worth_entering(at.cost, next)) continue;
        queue& waiting = queue_for(depth_of(next));
        waiting.cells.push_back({at.cost + waiting.step_cost, next});
        marks_[next] = mark{step};
      }
      frontier_ = at.cost;
      if (marks_[goal_] != mark::open) break;
      if (!take_cheapest(at)) fail(wanted, "other pads wall one of them in");
    }

    proposal found{path_back_to(wanted.from), {}};
    for (const cell each : found.cells) {
      if (found.depths.emplace_back(depth_of(each)) == deepest_allowed) {
        fail(wanted, std::to_string(deepest_allowed) + " routes use " + plan_->name_of(each) + " already");
      }
    }
    return found;
  }

  void tabulate_costs(cell start) {
    costs_.resize(marks_.size());
    costs_[start] = 0;
    for (const queue& each : queues_) {
      for (const reached& visited : each.cells) costs_[visited.where] = visited.cost;
    }
  }

  [[nodiscard]] double least_cost_of(cell where) const {
    return marks_[where] == mark::open ? frontier_ : costs_[where];
  }

  queue& queue_for(depth routes) {
    if (routes >= queues_.size()) add_queues_up_to(routes);
    return queues_[routes];
  }

  [[gnu::noinline]] void add_queues_up_to(depth routes) {
    while (queues_.size() <= routes) queues_.push_back({cost_at(static_cast<depth>(queues_.size()))});
  }

  bool take_cheapest(reached& result) {
    queue* best = nullptr;
    for (queue& each : queues_) {
      if (each.taken == each.cells.size()) continue;
      if (best == nullptr || each.cells[each.taken].cost < best->cells[best->taken].cost) best = &each;
    }
    if (best != nullptr) result = best->cells[best->taken++];
    return best != nullptr;
  }

  [[nodiscard]] path path_back_to(cell start) const {
    path cells{goal_};
    while (cells.back() != start) {
      cells.push_back(cells.back() - steps_[static_cast<std::size_t>(marks_[cells.back()])]);
    }
    std::reverse(cells.begin(), cells.end());
    return cells;
  }

  // Clears up after the last search, which an exception may have cut short.
  void forget() {
    for (queue& each : queues_) {
      for (const reached& visited : each.cells) marks_[visited.where] = mark::open;
      each.cells.clear();
      each.taken = 0;
    }
    marks_[goal_] = mark::blocked;
  }

  [[noreturn]] void fail(const route& wanted, const std::string& why) const {
    throw std::runtime_error(wanted.place + ": no route can be laid from " + plan_->name_of(wanted.from) + " to " +
                             plan_->name_of(wanted.to) + ": " + why);
  }

  const board* plan_;
  std::array<cell, 4> steps_;  // Added modulo 2^32.
  std::vector<mark> marks_;
  std::vector<queue> queues_;
  cell goal_ = 0;
  double frontier_ = 0;        // No cell that is still open can be reached for less.
  std::vector<double> costs_;  // Filled only for cheapest_again().
};

}  // namespace bench::lee
