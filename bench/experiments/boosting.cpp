// Figure 6 of "Type-Aware Transactions for Faster Concurrent Code": each transaction reads 50 random keys of a large
// hash table, and writes a tenth of them back changed.

#include <estm/atomically.hpp>
#include <estm/unordered_map.hpp>

#include "../../docs/examples/boosted_hash_map.hpp"
#include "../../docs/examples/pessimistic_hash_table.hpp"
#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace bench {

namespace {

struct hash_load {
  int keys;
  int operations;
  int write_percent;
};

// estm::unordered_map with the members of the two examples.
class optimistic_table {
 public:
  optimistic_table(estm::transaction_group& group, std::size_t /*size*/) : map_(group) {}

  [[nodiscard]] std::optional<int> get(estm::transaction& tx, int key) const {
    const auto view = map_.ro(tx);
    const auto found = view.find(key);
    return found != view.end() ? std::optional(found->second) : std::nullopt;
  }

  void put(estm::transaction& tx, int key, int value) { map_.insert_or_assign(tx, key, value); }

 private:
  estm::unordered_map<int, int> map_;
};

template <class Table>
class table_runner {
 public:
  // Every key starts out present, so that the table is the same in each round.
  explicit table_runner(const hash_load& load) : load_(load), table_(group_, static_cast<std::size_t>(load.keys)) {
    sum_over_keys([&](estm::transaction& tx, int key) {
      table_.put(tx, key, 0);
      return 0;
    });
  }

  // Returns transactions a second.
  double run(int threads, double seconds) {
    return throughput(threads, seconds, [&](worker& self) { return work(self); });
  }

  void check() {
    const std::int64_t sum = sum_over_keys([&](estm::transaction& tx, int key) { return table_.get(tx, key).value(); });
    verify(sum == increments_, "a hash table's values differ from the increments that were committed");
  }

 private:
  struct operation {
    int key;
    bool writes;
  };

  std::uint64_t work(worker& self) {
    std::vector<operation> plan(static_cast<std::size_t>(load_.operations));
    std::uint64_t done = 0;
    std::int64_t increments = 0;
    for (; self.running(); ++done) {
      for (operation& each : plan) {
        each.key = static_cast<int>(below(self.random, static_cast<std::uint32_t>(load_.keys)));
        each.writes = static_cast<int>(below(self.random, 100)) < load_.write_percent;
        increments += each.writes ? 1 : 0;
      }
      estm::atomically(group_, [&](estm::transaction& tx) {
        for (const auto& [key, writes] : plan) {
          const int value = table_.get(tx, key).value();
          if (writes) table_.put(tx, key, value + 1);
        }
      });
    }
    increments_ += increments;
    return done;
  }

  std::int64_t sum_over_keys(const std::function<int(estm::transaction&, int)>& visit) {
    constexpr int batch = 64;
    std::int64_t sum = 0;
    for (int first = 0; first < load_.keys; first += batch) {
      sum += estm::atomically(group_, [&](estm::transaction& tx) {
        std::int64_t part = 0;
        for (int key = first; key != std::min(first + batch, load_.keys); ++key) part += visit(tx, key);
        return part;
      });
    }
    return sum;
  }

  hash_load load_;
  estm::transaction_group group_;
  Table table_;
  std::atomic<std::int64_t> increments_{0};
};

void run_boosting(options& given) {
  const hash_load load{given.number("keys", 10'000'000, 1, 1 << 26, "keys in each table"),
                       given.number("operations", 50, 1, 1 << 16, "operations in a transaction"),
                       given.number("writes", 10, 0, 100, "percent of operations that write")};
  const auto thread_counts = given.numbers("threads", {1, 2}, 1, 1024, "thread counts");
  const contest rounds(given, 0.5, 5);
  report out(given);
  given.done();

  report::note(describe_machine());
  progress("filling the tables");
  table_runner<optimistic_table> optimistic(load);
  table_runner<example::boosted_hash_map<int, int>> boosted(load);
  table_runner<example::pessimistic_hash_table<int, int>> pessimistic(load);
  const std::vector<std::string> names{"estm::unordered_map", "boosted concurrent_hash_map", "pessimistic hash table"};

  out.columns({"threads", "<system                     ", "Ktx/s   ", "ratio"});
  for (const int threads : thread_counts) {
    const auto timed = [&](auto& table) { return [&] { return table.run(threads, rounds.seconds()); }; };
    const std::vector<double> rates =
        rounds.medians(std::to_string(threads) + " threads", {timed(optimistic), timed(boosted), timed(pessimistic)});
    for (std::size_t i = 0; i != rates.size(); ++i) {
      out.row({std::to_string(threads), names[i], fixed(rates[i] / 1e3), fixed(rates[i] / rates[0])});
    }
  }
  optimistic.check();
  boosted.check();
  pessimistic.check();
}

const registration boosting_entry("boosting", "STO's hash table benchmark: optimistic, boosted and pessimistic",
                                  &run_boosting);

}  // namespace

}  // namespace bench
