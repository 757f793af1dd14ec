// Operations that commute, each beside the same work done with plain reads and writes.

#include <estm/counter.hpp>
#include <estm/priority_queue.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>

#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <atomic>
#include <concepts>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace bench {

namespace {

using estm::transaction;
using number = std::int64_t;

struct figures {
  double rate;
  double aborts_per_commit;
};

// Runs `step` on a new State for a while. It returns how much it added to what `total` returns at the end.
template <class State, std::invocable<transaction&, State&, std::uint32_t> Step,
          std::invocable<transaction&, const State&> Total>
std::function<figures(int, double)> trial(Step step, Total total) {
  return [=](int threads, double seconds) {
    estm::transaction_group group;
    State state(group);
    std::atomic<number> added{0};
    const double rate = throughput(threads, seconds, [&](worker& self) {
      std::uint64_t done = 0;
      number sum = 0;
      for (; self.running(); ++done) {
        const std::uint32_t draw = self.random();
        sum += estm::atomically(group, [&](transaction& tx) -> number { return step(tx, state, draw); });
      }
      added += sum;
      return done;
    });
    verify(estm::read_only(group, [&](transaction& tx) { return static_cast<number>(total(tx, state)); }) == added,
           "the total differs from what was committed");
    const estm::statistics counts = group.stats();
    return figures{rate, static_cast<double>(counts.aborts) / static_cast<double>(counts.commits)};
  };
}

struct variant {
  std::string name;
  std::function<figures(int, double)> run;
};

constexpr auto value_of = [](transaction& tx, const auto& x) { return x.get(tx); };
constexpr auto size_of = [](transaction& tx, const auto& container) { return container.size(tx); };
constexpr auto add_one = [](transaction& tx, auto& x, std::uint32_t /*draw*/) {
  x.add(tx, 1);
  return 1;
};

std::vector<variant> counting() {
  const auto increment = [](transaction& tx, estm::var<number>& x, std::uint32_t /*draw*/) {
    ++x.openRW(tx);
    return 1;
  };
  return {{"read and write", trial<estm::var<number>>(increment, value_of)},
          {"var::add", trial<estm::var<number>>(add_one, value_of)},
          {"counter", trial<estm::counter<number>>(add_one, value_of)}};
}

// One transaction in a thousand restocks, so the stock now and then runs out.
std::vector<variant> reserving() {
  const auto order = [](auto is_in_stock, auto change) {
    return [=](transaction& tx, estm::var<number>& stock, std::uint32_t draw) {
      const number amount = draw % 1000 == 0 ? 1000 : -static_cast<number>(is_in_stock(tx, stock));
      if (amount != 0) change(tx, stock, amount);
      return amount;
    };
  };
  const auto plain = order([](transaction& tx, auto& stock) { return stock.get(tx) > 0; },
                           [](transaction& tx, auto& stock, number amount) { stock.openRW(tx) += amount; });
  const auto semantic =
      order([](transaction& tx, auto& stock) { return stock.test(tx, [](number left) { return left > 0; }); },
            [](transaction& tx, auto& stock, number amount) { stock.add(tx, amount); });
  const auto never_negative = [](transaction& tx, const estm::var<number>& stock) {
    verify(stock.get(tx) >= 0, "more was reserved than was in stock");
    return stock.get(tx);
  };
  return {{"read and write", trial<estm::var<number>>(plain, never_negative)},
          {"test and add", trial<estm::var<number>>(semantic, never_negative)}};
}

std::vector<variant> appending() {
  using log = estm::vector<std::uint32_t>;
  const auto insert = [](transaction& tx, log& to, std::uint32_t draw) {
    to.insert(tx, to.end(tx), draw);
    return 1;
  };
  const auto push = [](transaction& tx, log& to, std::uint32_t draw) {
    to.push_back(tx, draw);
    return 1;
  };
  return {{"insert at end()", trial<log>(insert, size_of)}, {"push_back", trial<log>(push, size_of)}};
}

// Three pushes to two pops.
std::vector<variant> prioritizing() {
  const auto use = [](auto& queue, std::uint32_t draw) {
    if (draw % 5 < 3) {
      queue.push(draw);
      return 1;
    }
    if (queue.empty()) return 0;
    queue.pop();
    return -1;
  };
  using heap = estm::vector<std::uint32_t>;
  using tree = estm::priority_queue<std::uint32_t>;
  const auto on_heap = [=](transaction& tx, heap& elements, std::uint32_t draw) {
    // What std::priority_queue does, without the make_heap that its constructor would run in every transaction.
    struct adapter {
      estm::vectorRW<std::uint32_t> view;
      [[nodiscard]] bool empty() const { return view.empty(); }
      void push(std::uint32_t value) {
        view.push_back(value);
        std::push_heap(view.begin(), view.end());
      }
      void pop() {
        std::pop_heap(view.begin(), view.end());
        view.pop_back();
      }
    } queue{elements.rw(tx)};
    return use(queue, draw);
  };
  const auto on_tree = [=](transaction& tx, tree& elements, std::uint32_t draw) {
    auto queue = elements.rw(tx);
    return use(queue, draw);
  };
  return {{"heap in a vector", trial<heap>(on_heap, size_of)}, {"priority_queue", trial<tree>(on_tree, size_of)}};
}

void run_semantic(options& given) {
  const auto thread_counts = given.numbers("threads", {1, 2}, 1, 1024, "thread counts");
  const contest rounds(given, 0.15, 5);
  report out(given);
  given.done();

  report::note(describe_machine());
  out.columns({"<work    ", "threads", "<form            ", "Mtx/s ", "ratio", "aborts per 1000"});
  for (const auto& [work, variants] : {std::pair("counter", counting()),
                                       {"stock", reserving()},
                                       {"appends", appending()},
                                       {"priority", prioritizing()}}) {
    for (const int threads : thread_counts) {
      std::vector<std::vector<double>> aborts(variants.size());
      std::vector<std::function<double()>> runs;
      for (std::size_t i = 0; i != variants.size(); ++i) {
        runs.emplace_back([&, i] {
          const figures result = variants[i].run(threads, rounds.seconds());
          aborts[i].push_back(result.aborts_per_commit);
          return result.rate;
        });
      }
      const std::vector<double> rates = rounds.medians(work, runs);
      for (std::size_t i = 0; i != rates.size(); ++i) {
        out.row({work, std::to_string(threads), variants[i].name, fixed(rates[i] / 1e6), fixed(rates[i] / rates[0]),
                 fixed(1000 * median(aborts[i]), 1)});
      }
    }
  }
}

const registration semantic_entry("semantic", "operations that commute, beside their plain forms", &run_semantic);

}  // namespace

}  // namespace bench
