// STAMP's learner of Bayesian networks. It climbs from the empty network, by adding or removing one edge at a time. A
// priority queue has the best change for each variable, and the search for the next is one long transaction. The sizes
// are those of "Type-Aware Transactions for Faster Concurrent Code".

#include "harness/comparison.hpp"
#include "harness/queues.hpp"
#include "harness/tables.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <numeric>
#include <vector>

namespace bench::bayes {

namespace {

using variable = std::uint32_t;
using variables = std::uint64_t;  // A bit for each.

constexpr variables only(variable which) { return variables{1} << which; }
constexpr variable first_of(variables some) { return static_cast<variable>(std::countr_zero(some)); }

// Samples of a random network of true-or-false variables.
class records {
 public:
  records(variable width, std::size_t count) : everything_((count + 63) / 64), columns_(width, everything_) {
    generator random(1);
    std::vector<variables> rows(count);
    for (variable each = 0; each != width; ++each) {
      variables parents = 0;
      for (int i = 0; i != 10 && each != 0; ++i) parents |= below(random, 100) < 40 ? only(below(random, each)) : 0;
      std::map<variables, std::uint32_t> percent_given;
      for (std::size_t row = 0; row != count; ++row) {
        const std::uint32_t percent = percent_given.try_emplace(rows[row] & parents, below(random, 101)).first->second;
        everything_[row / 64] |= std::uint64_t{1} << (row % 64);
        if (below(random, 100) >= percent) continue;
        rows[row] |= only(each);
        columns_[each][row / 64] |= std::uint64_t{1} << (row % 64);
      }
    }
  }

  [[nodiscard]] variable width() const { return static_cast<variable>(columns_.size()); }
  [[nodiscard]] double size() const { return count_of(everything_); }

  // The Bayesian information criterion. A network's score is the sum of those of its variables.
  [[nodiscard, gnu::noinline]] double score(variable child, variables parents) const {
    return log_likelihood(child, parents, everything_) - std::ldexp(std::log(size()) / 2, std::popcount(parents));
  }

 private:
  using subset = std::vector<std::uint64_t>;  // A bit for each record.

  static double count_of(const subset& some) {
    return std::accumulate(some.begin(), some.end(), 0, [](int sum, auto word) { return sum + std::popcount(word); });
  }

  [[nodiscard]] subset where(subset some, variable which, bool value) const {
    for (std::size_t i = 0; i != some.size(); ++i) some[i] &= value ? columns_[which][i] : ~columns_[which][i];
    return some;
  }

  [[nodiscard]] double log_likelihood(variable child, variables parents, const subset& some) const {
    const auto part = [&](bool value) {
      if (parents != 0) return log_likelihood(child, parents & (parents - 1), where(some, first_of(parents), value));
      const double count = count_of(where(some, child, value));
      return count == 0 ? 0 : count * std::log(count / count_of(some));
    };
    return part(false) + part(true);
  }

  subset everything_;
  std::vector<subset> columns_;
};

// Adds the edge if it is absent, and otherwise removes it.
struct change {
  double gain;
  variable from;
  variable to;

  friend bool operator<(const change& a, const change& b) { return a.gain < b.gain; }
};

template <memory Memory>
class learner {
 public:
  learner(Memory& where, const records* data)
      : memory_(where), data_(*data), parents_(where.group()), changes_(where.group()), gained_(where.group()) {}

  outcome run(const setting& how) {
    memory_.atomically([&](transaction& tx) {
      parents_.rw(tx).assign(data_.width(), variables{0});
      gained_.set(tx, 0.0);
      for (variable each = 0; each != data_.width(); ++each) propose(tx, each);
    });
    const double seconds = run_threads(how.threads, [&](int /*thread*/) {
      while (const auto best = memory_.atomically([&](transaction& tx) { return changes_.try_pop(tx); })) {
        memory_.atomically([&](transaction& tx) { apply(tx, *best); });
        memory_.atomically([&](transaction& tx) { propose(tx, best->to); });
      }
    });
    return {static_cast<std::uint64_t>(data_.size()), seconds, 0,
            memory_.read_only([&](transaction& tx) { return check(tx); })};
  }

 private:
  using transaction = typename Memory::transaction;

  static constexpr int most_parents = 9;

  bool closes_cycle(transaction& tx, variable from, variable to) const {
    variables reached = only(from);
    for (variables visited = 0; visited != reached;) {
      const variable next = first_of(reached & ~visited);
      visited |= only(next);
      reached |= parents_.ro(tx)[next];
    }
    return (reached & only(to)) != 0;
  }

  void propose(transaction& tx, variable to) {
    const variables parents = parents_.ro(tx)[to];
    const double before = data_.score(to, parents);
    change best{0, to, to};
    for (variable from = 0; from != data_.width(); ++from) {
      const variables changed = parents ^ only(from);
      if (std::popcount(changed) > most_parents) continue;
      const change each{data_.score(to, changed) - before, from, to};
      if (best < each && !closes_cycle(tx, from, to)) best = each;
    }
    if (best.gain > 0) changes_.push(tx, best);
  }

  // A variable has one change at a time, so the gain still holds. But other edges may have come.
  void apply(transaction& tx, const change& best) {
    if (closes_cycle(tx, best.from, best.to)) return;
    parents_.rw(tx)[best.to] ^= only(best.from);
    gained_.openRW(tx) += best.gain;
  }

  std::string check(transaction& tx) const {
    const auto& parents = parents_.ro(tx);
    variables ordered = 0;
    for (variable step = 0; step != data_.width() * data_.width(); ++step) {
      if ((parents[step % data_.width()] & ~ordered) == 0) ordered |= only(step % data_.width());
    }
    verify(static_cast<variable>(std::popcount(ordered)) == data_.width(), "the network has a cycle");

    double gain = 0;
    int edges = 0;
    for (variable each = 0; each != data_.width(); ++each) {
      gain += data_.score(each, parents[each]) - data_.score(each, 0);
      edges += std::popcount(parents[each]);
    }
    verify(gain > 0, "the network scores no better than the empty one");
    verify(std::abs(gain - gained_.get(tx)) < 1e-6 * gain, "the score differs from the sum of the changes");
    return std::to_string(edges) + " edges gain " + fixed(gain, 0);
  }

  Memory& memory_;
  const records& data_;
  vector_in<Memory, variables> parents_;
  priority_queue_in<Memory, change> changes_;
  var_in<Memory, double> gained_;
};

void run(options& given) {
  const int width = given.number("variables", 32, 8, 64, "the size of the network");
  const int count = given.number("records", 4096, 512, 1 << 20, "how many samples to learn from");
  comparison versions(given, "  records");
  given.done();
  const records data(static_cast<variable>(width), static_cast<std::size_t>(count));
  compare_memories<learner>(versions, "bayes", &data);
}

const registration entry("bayes", "STAMP's learner of Bayesian networks: long transactions", &run);

}  // namespace

}  // namespace bench::bayes
