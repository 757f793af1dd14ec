// Circuit routing, as in "Lee-TM: A Non-trivial Benchmark Suite for Transactional Memory". Each route joins two pads
// by a cheapest path that enters no other pad, where a cell that d routes use already costs 2^d.

#include <estm/atomically.hpp>
#include <estm/var.hpp>

#include "applications/lee/board.hpp"
#include "applications/lee/search.hpp"
#include "harness/comparison.hpp"
#include "harness/text_file.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

namespace bench::lee {

namespace {

struct solution {
  explicit solution(const board& plan) : paths(plan.routes.size()), turns(plan.routes.size()) {}

  std::vector<path> paths;
  std::vector<std::uint64_t> turns;  // Taken in this order, each path is a cheapest one.
  std::vector<depth> depths;         // What the router's board held at the end.
};

outcome route_sequentially(const board& plan, solution& result) {
  result.depths.assign(plan.cells(), 0);
  std::iota(result.turns.begin(), result.turns.end(), 0);
  const double seconds = run_threads(1, [&](int /*thread*/) {
    search finder(plan);
    for (std::size_t i = 0; i != plan.routes.size(); ++i) {
      result.paths[i] = finder.cheapest(plan.routes[i], [&](cell where) { return result.depths[where]; }).cells;
      for (const cell each : result.paths[i]) ++result.depths[each];
    }
  });
  return {plan.routes.size(), seconds};
}

// The depth of every cell. Cells share a var with their neighbours in the row, which keeps the logs short.
class shared_board {
  static constexpr cell strip_length = 64;
  using strip = std::array<depth, strip_length>;

 public:
  shared_board(estm::transaction_group& group, const board& plan) {
    while (strips_.size() * strip_length < plan.cells()) strips_.emplace_back(group);
  }

  // Gives the depth of a cell, opening each strip once.
  class reader {
   public:
    reader(const shared_board& source, estm::transaction& tx)
        : source_(source), tx_(tx), opened_(source.strips_.size()) {}

    depth operator()(cell where) {
      const strip* found = opened_[where / strip_length];
      if (found == nullptr) found = open(where / strip_length);
      return (*found)[where % strip_length];
    }

   private:
    // Out of line, so that the rest is small enough to be inlined in the search.
    [[gnu::noinline]] const strip* open(std::size_t index) {
      return opened_[index] = &source_.strips_[index].openRO(tx_);
    }

    const shared_board& source_;
    estm::transaction& tx_;
    std::vector<const strip*> opened_;
  };

  // Whether each cell of the path is still as the search found it.
  [[nodiscard]] bool is_current(estm::transaction& tx, const proposal& found) const {
    const auto depth_of = [&](cell where) { return strips_[where / strip_length].openRO(tx)[where % strip_length]; };
    return std::ranges::equal(found.cells, found.depths, {}, depth_of);
  }

  void lay(estm::transaction& tx, const path& cells) {
    for (const cell where : cells) ++strips_[where / strip_length].openRW(tx)[where % strip_length];
  }

 private:
  std::deque<estm::var<strip>> strips_;
};

enum class searching : std::uint8_t {
  // In the transaction that lays the path, which so conflicts with any route laid where the wavefront went.
  inside,
  // On a snapshot beforehand. Costs only rise, so a path whose own cells are unchanged is still a cheapest one, and
  // the transaction that lays it depends on nothing else. Otherwise it makes a second, much narrower search.
  on_snapshot,
};

outcome route_in_parallel(const board& plan, solution& result, const setting& how, searching manner) {
  estm::transaction_group group(how.protocol);
  shared_board grid(group, plan);
  std::atomic<std::size_t> next_route{0};
  std::atomic<std::uint64_t> next_turn{0};

  const double seconds = run_threads(how.threads, [&](int /*thread*/) {
    search first(plan);
    search second(plan);
    for (std::size_t i = next_route++; i < plan.routes.size(); i = next_route++) {
      const route& wanted = plan.routes[i];
      const auto look = [&](estm::transaction& tx) { return first.cheapest(wanted, shared_board::reader(grid, tx)); };
      const proposal early = manner == searching::on_snapshot ? estm::read_only(group, look) : proposal();

      result.paths[i] = estm::atomically(group, [&](estm::transaction& tx) {
        path cells = early.cells;
        if (manner == searching::inside) {
          cells = look(tx).cells;
        } else if (!grid.is_current(tx, early)) {
          cells = second.cheapest_again(wanted, shared_board::reader(grid, tx), first, early.cells).cells;
        }
        grid.lay(tx, cells);
        result.turns[i] = next_turn++;  // For the check: later than the turn of any route that this one has seen.
        return cells;
      });
    }
  });

  result.depths.resize(plan.cells());
  estm::read_only(group, [&](estm::transaction& tx) {
    shared_board::reader depth_of(grid, tx);
    for (cell where = 0; where != plan.cells(); ++where) result.depths[where] = depth_of(where);
  });
  return {plan.routes.size(), seconds, group.stats().aborts};
}

bool joins(const board& plan, const route& wanted, const path& cells) {
  if (cells.empty() || cells.front() != wanted.from || cells.back() != wanted.to) return false;
  for (std::size_t i = 1; i != cells.size(); ++i) {
    const cell step = std::max(cells[i - 1], cells[i]) - std::min(cells[i - 1], cells[i]);
    if (step != 1 && step != plan.stride()) return false;
    if (plan.x_of(cells[i]) >= plan.width || plan.y_of(cells[i]) >= plan.height) return false;
    if (i + 1 != cells.size() && std::binary_search(plan.pads.begin(), plan.pads.end(), cells[i])) return false;
  }
  return true;
}

// Lays the paths again in their turns, and returns a summary. Searching again takes as long as the run did.
std::string check(const board& plan, const solution& result, bool search_again) {
  std::vector<std::size_t> order(plan.routes.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return result.turns[a] < result.turns[b]; });

  std::vector<depth> depths(plan.cells());
  search finder(plan);
  double total = 0;
  for (const std::size_t i : order) {
    const route& wanted = plan.routes[i];
    verify(joins(plan, wanted, result.paths[i]), wanted.place + ": the path breaks the rules");
    double cost = 0;
    for (const cell each : result.paths[i]) cost += cost_at(depths[each]);
    if (search_again) {
      const double least = finder.cheapest(wanted, [&](cell where) { return depths[where]; }).cost();
      verify(cost <= least * (1 + rounding), wanted.place + ": there was a cheaper path");
    }
    for (const cell each : result.paths[i]) ++depths[each];
    total += cost;
  }
  verify(depths == result.depths, "the board does not hold the paths that were laid");
  return "total " + fixed(total, 0) + ", deepest cell " + std::to_string(*std::ranges::max_element(depths));
}

void run(options& given) {
  const auto paths_file = given.text("paths", "write the last run's paths to this file, a line for each route");
  const auto svg_file = given.text("svg", "draw the last run's board in this file");
  const int side = given.number("side", 300, 8, 4096, "the width and height of a generated board");
  const int routes = given.number("routes", 800, 1, 1 << 20, "the routes of a generated board");
  comparison versions(given, "   routes");
  const auto file = given.operand("BOARD", "a file of 'B width height', 'P x y' and 'J x y x y' lines; else generated");
  given.done();

  const board plan = file ? read_board(*file) : generate_board(static_cast<std::uint32_t>(side), routes);
  solution result(plan);

  const auto sequential = [&](const setting& /*how*/) {
    return [&] {
      outcome done = route_sequentially(plan, result);
      done.remark = check(plan, result, false);
      return done;
    };
  };
  const auto parallel = [&](searching manner) {
    return [&, manner](const setting& how) {
      return [&, manner, how, first = true]() mutable {
        outcome done = route_in_parallel(plan, result, how, manner);
        done.remark = check(plan, result, std::exchange(first, false));
        return done;
      };
    };
  };
  versions.against_sequential(
      "lee", {"std::", sequential},
      {{"estm, plain", parallel(searching::inside)}, {"estm, snapshot", parallel(searching::on_snapshot)}});

  if (paths_file) write_file(*paths_file, as_text(plan, result.paths));
  if (svg_file) write_file(*svg_file, as_svg(plan, result.paths));
}

const registration lee("lee", "circuit routing, with a transaction for each route", &run);

}  // namespace

}  // namespace bench::lee
