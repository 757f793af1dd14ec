// STAMP's part of the SSCA2 graph benchmark. Threads turn a shuffled list of edges into adjacency arrays, for the graph
// and for its transpose. Each transaction is tiny, and few conflict.

#include "harness/comparison.hpp"
#include "harness/tables.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <array>
#include <compare>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

namespace bench::ssca2 {

namespace {

using vertex = std::uint32_t;

struct edge {
  vertex from;
  vertex to;

  friend auto operator<=>(edge, edge) = default;
};

// The neighbours of vertex v are in `targets`, in order, from starts[v] up to starts[v + 1].
struct adjacency {
  std::vector<std::uint32_t> starts;
  std::vector<vertex> targets;

  friend bool operator==(const adjacency&, const adjacency&) = default;
};

// Cliques of up to eight vertices. Each vertex has further edges, ever fewer, at distances that double.
std::vector<edge> generate_edges(vertex vertices) {
  generator random(1);
  std::vector<vertex> names(vertices);
  std::iota(names.begin(), names.end(), 0);
  std::shuffle(names.begin(), names.end(), std::mt19937(1));
  std::vector<edge> edges;
  for (vertex first = 0, last = 0; first != vertices; first = last) {
    last = std::min(first + 1 + below(random, 8), vertices);
    for (vertex from = first; from != last; ++from) {
      for (vertex to = first; to != last; ++to) {
        if (to != from) edges.push_back({names[from], names[to]});
      }
      for (vertex far = 8; far < vertices && below(random, 2) == 0; far *= 2) {
        edges.push_back({names[from], names[(from + far) % vertices]});
      }
    }
  }
  std::shuffle(edges.begin(), edges.end(), std::mt19937(2));
  return edges;
}

adjacency by_sorting(vertex vertices, std::vector<edge> edges) {
  std::ranges::sort(edges);
  adjacency made;
  for (const edge each : edges) made.targets.push_back(each.to);
  for (vertex each = 0; each <= vertices; ++each) {
    made.starts.push_back(static_cast<std::uint32_t>(std::ranges::lower_bound(edges, edge{each, 0}) - edges.begin()));
  }
  return made;
}

// The graph, or its transpose.
struct task {
  std::vector<edge> edges;
  adjacency answer;
};

template <memory Memory>
class builder {
 public:
  builder(Memory& where, const std::array<task, 2>* tasks) : memory_(where), tasks_(*tasks) {}

  outcome run(const setting& how) {
    outcome result;
    for (const task& each : tasks_) {
      numbers starts(memory_.group());
      numbers targets(memory_.group());
      memory_.atomically([&](transaction& tx) {
        starts.rw(tx).resize(each.answer.starts.size());
        targets.rw(tx).resize(each.edges.size());
      });
      result.seconds += time_of([&] { build(how.threads, each, starts, targets); });
      result.operations += each.edges.size();
      const bool is_right = memory_.read_only([&](transaction& tx) {
        return std::ranges::equal(starts.ro(tx), each.answer.starts) &&
               std::ranges::equal(targets.ro(tx), each.answer.targets);
      });
      verify(is_right, "the graph's arrays differ from the sequential ones");
    }
    return result;
  }

 private:
  using transaction = typename Memory::transaction;
  using numbers = vector_in<Memory, std::uint32_t>;

  void build(int threads, const task& graph, numbers& starts, numbers& targets) {
    const auto a_transaction_each = [&](std::size_t count, auto body) {
      share_out(threads, count, 1024, [&](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i != last; ++i) memory_.atomically([&](transaction& tx) { body(tx, i); });
      });
    };
    const std::vector<edge>& edges = graph.edges;
    a_transaction_each(edges.size(), [&](transaction& tx, std::size_t i) { ++starts.rw(tx)[edges[i].from]; });

    // The degrees become the ends of the runs, and those move to the starts as the runs fill.
    memory_.atomically([&](transaction& tx) {
      auto&& all = starts.rw(tx);
      std::partial_sum(all.begin(), all.end(), all.begin());
    });
    a_transaction_each(edges.size(), [&](transaction& tx, std::size_t i) {
      targets.rw(tx)[--starts.rw(tx)[edges[i].from]] = edges[i].to;
    });
    a_transaction_each(graph.answer.starts.size() - 1, [&](transaction& tx, std::size_t i) {
      const auto first = targets.rw(tx).begin();
      std::sort(first + starts.ro(tx)[i], first + starts.ro(tx)[i + 1]);
    });
  }

  Memory& memory_;
  const std::array<task, 2>& tasks_;
};

void run(options& given) {
  const auto vertices = static_cast<vertex>(given.number("vertices", 1 << 16, 16, 1 << 22, "the size of the graph"));
  comparison versions(given, "    edges");
  given.done();
  std::array<task, 2> tasks{task{generate_edges(vertices), {}}, {}};
  for (const edge each : tasks[0].edges) tasks[1].edges.push_back({each.to, each.from});
  for (task& each : tasks) each.answer = by_sorting(vertices, each.edges);
  compare_memories<builder>(versions, "ssca2", &tasks);
}

const registration entry("ssca2", "STAMP's graph construction: tiny transactions on vectors", &run);

}  // namespace

}  // namespace bench::ssca2
