// A million elements: the time to scan them, what scans cost a writer, and the memory that they take.

#include <estm/list.hpp>
#include <estm/map.hpp>
#include <estm/queue.hpp>
#include <estm/snapshot.hpp>
#include <estm/unordered_map.hpp>
#include <estm/vector.hpp>

#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <unistd.h>

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <fstream>
#include <map>
#include <numeric>
#include <random>
#include <ranges>
#include <vector>

namespace bench {

namespace {

std::vector<int> shuffled(int count) {
  std::vector<int> keys(static_cast<std::size_t>(count));
  std::iota(keys.begin(), keys.end(), 0);
  std::shuffle(keys.begin(), keys.end(), std::mt19937(1));
  return keys;
}

template <std::invocable<estm::transaction&, int> Step>
void fill(const std::vector<int>& keys, Step step) {
  for (const int key : keys) estm::atomically([&](estm::transaction& tx) { step(tx, key); });
  estm::default_group().synchronize();
}

template <std::ranges::range Range>
std::int64_t sum_of(const Range& range) {
  std::int64_t sum = 0;
  for (const auto& each : range) {
    if constexpr (requires { each.second; }) {
      sum += each.second;
    } else {
      sum += each;
    }
  }
  return sum;
}

void scans(options& given) {
  const int count = given.number("elements", 1'000'000, 1, 1 << 26, "the size of each container");
  const contest rounds(given, 0.4, 5);
  report out(given);
  given.done();

  progress("filling the containers");
  const std::vector<int> keys = shuffled(count);
  std::map<int, int> std_map;
  estm::map<int, int> map;
  estm::vector<int> vector;
  for (const int key : keys) std_map.emplace(key, key);
  fill(keys, [&](estm::transaction& tx, int key) { map.try_emplace(tx, key, key); });
  fill(keys, [&](estm::transaction& tx, int key) { vector.push_back(tx, key); });

  const auto scan = [&, expected = sum_of(keys)](worker& self, auto sum) {
    std::uint64_t done = 0;
    for (; done == 0 || self.running(); done += keys.size()) verify(sum() == expected, "a scan's sum is wrong");
    return done;
  };
  const auto scanning = [&](auto sum) {
    return [&, sum] { return throughput(1, rounds.seconds(), [&](worker& self) { return scan(self, sum); }); };
  };
  const auto snapshot_of = [](const auto& container) {
    return [&] { return estm::read_only([&](estm::transaction& tx) { return sum_of(container.ro(tx)); }); };
  };
  // The writer moves a unit from one element to another, which keeps the sum.
  const auto writing = [&](int threads) {
    return [&, threads] {
      return throughput(threads, rounds.seconds(), [&](worker& self) {
        std::uint64_t done = 0;
        if (self.index == 1) scan(self, snapshot_of(map));
        for (; self.running(); ++done) {
          const int from = keys[below(self.random, static_cast<std::uint32_t>(count))];
          const int to = keys[below(self.random, static_cast<std::uint32_t>(count))];
          estm::atomically([&](estm::transaction& tx) {
            --map.at(tx, from);
            ++map.at(tx, to);
          });
        }
        return done;
      });
    };
  };

  // Each thread sums its share of the keys, over and over.
  const auto sharing_a_snapshot = [&](int threads) {
    return [&, threads] {
      const estm::snapshot then;
      return throughput(threads, rounds.seconds(), [&](worker& self) {
        const std::int64_t low = std::int64_t{count} * self.index / threads;
        const std::int64_t high = std::int64_t{count} * (self.index + 1) / threads;
        const auto sum = [&](estm::transaction& tx) {
          const auto all = map.ro(tx);
          return sum_of(
              std::ranges::subrange(all.lower_bound(static_cast<int>(low)), all.lower_bound(static_cast<int>(high))));
        };
        std::uint64_t done = 0;
        for (; self.running(); done += static_cast<std::uint64_t>(high - low)) {
          verify(then.read(sum) == (low + high - 1) * (high - low) / 2, "a snapshot's sum is wrong");
        }
        return done;
      });
    };
  };

  const auto shared = rounds.medians("snapshot", {sharing_a_snapshot(1), sharing_a_snapshot(2)});
  const auto rates = rounds.medians("scans", {scanning([&] { return sum_of(std_map); }), scanning(snapshot_of(map)),
                                              scanning([&] { return sum_of(keys); }), scanning(snapshot_of(vector))});
  const auto writes = rounds.medians("writer", {writing(1), writing(2)});
  out.columns({"<measure                          ", "ns each", "ratio", "<to"});
  out.row({"std::map, filled in random order", fixed(1e9 / rates[0]), "", ""});
  out.row({"estm::map in read_only", fixed(1e9 / rates[1]), fixed(rates[0] / rates[1]), "std::map's time"});
  out.row({"a snapshot of it, on two threads", fixed(1e9 / shared[1]), fixed(shared[1] / shared[0]),
           "one thread's throughput"});
  out.row({"std::vector", fixed(1e9 / rates[2]), "", ""});
  out.row({"estm::vector in read_only", fixed(1e9 / rates[3]), fixed(rates[2] / rates[3]), "std::vector's time"});
  out.row({"a transfer in the map, alone", fixed(1e9 / writes[0]), "", ""});
  out.row({"the same beside scans", fixed(1e9 / writes[1]), fixed(writes[1] / writes[0]), "its throughput alone"});
}

double resident_bytes() {
  double total_pages = 0;
  double resident_pages = 0;
  std::ifstream statm("/proc/self/statm");
  if (!(statm >> total_pages >> resident_pages))
    throw std::runtime_error("this workload needs Linux's /proc/self/statm");
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

void memory(options& given) {
  const int count = given.number("elements", 1'000'000, 1, 1 << 26, "the size of each container");
  report out(given);
  given.done();

  // Every container lives to the end, so that none reuses what another has freed.
  const std::vector<int> keys = shuffled(count);
  std::map<int, int> std_map;
  estm::map<int, int> map;
  estm::unordered_map<int, int> table;
  estm::queue<int> queue;
  estm::vector<int> vector;
  estm::list<int> list;
  estm::vector<estm::list<int>> lists;

  out.columns({"<container                                ", "bytes each"});
  const auto measure = [&](const std::string& name, auto step) {
    progress(name);
    const double before = resident_bytes();
    fill(keys, step);
    out.row({name, fixed((resident_bytes() - before) / count, 0)});
  };
  using estm::transaction;
  measure("std::map<int, int>", [&](transaction&, int key) { std_map.emplace(key, key); });
  measure("estm::map<int, int>", [&](transaction& tx, int key) { map.try_emplace(tx, key, key); });
  measure("estm::unordered_map<int, int>", [&](transaction& tx, int key) { table.try_emplace(tx, key, key); });
  measure("estm::queue<int>", [&](transaction& tx, int key) { queue.push(tx, key); });
  measure("estm::vector<int>", [&](transaction& tx, int key) { vector.push_back(tx, key); });
  measure("estm::list<int>", [&](transaction& tx, int key) { list.push_back(tx, key); });
  measure("an unused list in a vector, all told", [&](transaction& tx, int) { lists.emplace_back(tx); });
  measure("what an empty list adds on its first use", [&](transaction& tx, int key) {
    verify(lists.at(tx, static_cast<std::size_t>(key)).empty(tx), "a new list is not empty");
  });
  estm::read_only([&](transaction& tx) {
    const std::int64_t expected = sum_of(std_map);
    verify(sum_of(map.ro(tx)) == expected && sum_of(vector.ro(tx)) == expected && sum_of(list.ro(tx)) == expected,
           "a container's sum is wrong");
  });
}

const registration scan_workload("scan", "summing a million elements in read_only, and a writer beside it", &scans);
const registration memory_workload("memory", "the bytes that an element takes", &memory);

}  // namespace

}  // namespace bench
