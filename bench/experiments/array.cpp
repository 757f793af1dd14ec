// The array microbenchmark of "Type-Aware Transactions for Faster Concurrent Code": a transaction reads or increments
// random elements of a large array of ints, half and half.

#include <estm/vector.hpp>

#include "harness/protocols.hpp"
#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <string>
#include <vector>

namespace bench {

namespace {

class int_array {
 public:
  int_array(estm::protocol rules, int size) : group_(rules), size_(static_cast<std::uint32_t>(size)) {}

  // Transactions a second.
  double measure(int threads, int operations, double seconds) {
    const double rate = throughput(threads, seconds, [&](worker& self) {
      std::vector<std::uint32_t> places(static_cast<std::size_t>(operations));
      std::uint64_t done = 0;
      for (; self.running(); ++done) {
        for (std::uint32_t& each : places) each = below(self.random, size_);
        verify(estm::atomically(group_, [&](estm::transaction& tx) { return visit(tx, places); }) >= 0, "a sum fell");
      }
      increments_ += static_cast<std::int64_t>(done) * (operations / 2);
      return done;
    });
    const std::int64_t sum = estm::read_only(group_, [&](estm::transaction& tx) {
      const auto all = cells_.ro(tx);
      return std::accumulate(all.begin(), all.end(), std::int64_t{0});
    });
    verify(sum == increments_, "an increment was lost");
    return rate;
  }

 private:
  std::int64_t visit(estm::transaction& tx, const std::vector<std::uint32_t>& places) {
    std::int64_t sum = 0;
    const auto reading = cells_.ro(tx);
    auto writing = cells_.rw(tx);
    for (std::size_t i = 0; i != places.size(); ++i) sum += i % 2 == 0 ? reading[places[i]] : ++writing[places[i]];
    return sum;
  }

  estm::transaction_group group_;
  std::uint32_t size_;
  estm::vector<int> cells_{group_, std::size_t{size_}, 0};
  std::atomic<std::int64_t> increments_{0};
};

void run_array(options& given) {
  const int size = given.number("elements", 1'000'000, 1, 1 << 28, "the array's size");
  const auto lengths = given.numbers("ops", {10, 50}, 1, 10'000, "the operations in a transaction");
  const auto protocols = chosen_protocols(given, {"multiversion", "tl2"});
  const contest rounds(given, 0.2, 5);
  report out(given);
  given.done();

  report::note(describe_machine());
  report::note("Thousands of transactions a second, and their ratio to the first protocol's.");
  out.columns({"ops", "<protocol    ", "1 thread", "ratio", "2 threads", "ratio"});
  for (const int operations : lengths) {
    std::vector<std::function<double()>> runs;
    for (const named_protocol& rules : protocols) {
      const auto cells = std::make_shared<int_array>(rules.value, size);
      for (const int threads : {1, 2}) {
        runs.emplace_back([=, &rounds] { return cells->measure(threads, operations, rounds.seconds()); });
      }
    }
    const auto rates = rounds.medians("array", runs);
    for (std::size_t i = 0; i != rates.size(); i += 2) {
      out.row({std::to_string(operations), std::string(protocols[i / 2].name), fixed(rates[i] / 1000, 0),
               fixed(rates[i] / rates[0]), fixed(rates[i + 1] / 1000, 0), fixed(rates[i + 1] / rates[1])});
    }
  }
}

const registration array_entry("array", "STO's reads and increments of a large array, with and without a shared clock",
                               &run_array);

}  // namespace

}  // namespace bench
