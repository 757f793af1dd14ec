// The sequences on one thread, beside the same work on a std:: container behind a mutex.

#include <estm/list.hpp>
#include <estm/queue.hpp>
#include <estm/vector.hpp>

#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <cstdint>
#include <list>
#include <mutex>
#include <numeric>
#include <queue>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace bench {

namespace {

void sequences(options& given) {
  const int count = given.number("elements", 100'000, 1, 1 << 26, "the size of the vector");
  const contest rounds(given, 0.2, 5);
  report out(given);
  given.done();

  std::vector<unsigned> input(static_cast<std::size_t>(count));
  std::iota(input.begin(), input.end(), 0U);
  std::shuffle(input.begin(), input.end(), std::mt19937(1));
  const std::uint64_t total = std::accumulate(input.begin(), input.end(), std::uint64_t{0});

  std::mutex mutex;
  out.columns({"<work                      ", "ns, std::", "ns, estm", "ratio"});
  // `work` is one block, gets the container or its view, and stands for so many operations.
  const auto compare = [&](const std::string& name, std::size_t operations, auto& theirs, auto& ours, auto work) {
    const auto repeating = [&](auto block) {
      return [&, block] {
        return throughput(1, rounds.seconds(), [&](worker& self) {
          std::uint64_t blocks = 0;
          for (; blocks == 0 || blocks % 2 != 0 || self.running(); ++blocks) block(blocks % 2 == 0);
          return blocks * operations;
        });
      };
    };
    const auto locked = [&](bool is_even) {
      const std::scoped_lock lock(mutex);
      work(theirs, is_even);
    };
    const auto atomic = [&](bool is_even) {
      estm::atomically([&](estm::transaction& tx) {
        auto view = ours.rw(tx);
        work(view, is_even);
      });
    };
    const auto rates = rounds.medians(name, {repeating(locked), repeating(atomic)});
    out.row({name, fixed(1e9 / rates[0]), fixed(1e9 / rates[1]), fixed(rates[0] / rates[1])});
  };

  std::vector<unsigned> std_vector = input;
  estm::vector<unsigned> vector(input.begin(), input.end());
  compare("for_each, an element", input.size(), std_vector, vector, [](auto& all, bool /*is_even*/) {
    std::for_each(all.begin(), all.end(), [](unsigned& each) { each = ~each; });
  });
  compare("accumulate, an element", input.size(), std_vector, vector, [&](const auto& all, bool /*is_even*/) {
    verify(std::accumulate(all.begin(), all.end(), std::uint64_t{0}) == total, "a vector's sum is wrong");
  });
  compare("copy and sort, an element", input.size(), std_vector, vector, [&](auto& all, bool /*is_even*/) {
    std::copy(input.begin(), input.end(), all.begin());
    std::sort(all.begin(), all.end());
    verify(std::as_const(all).back() == input.size() - 1, "a vector is not sorted");
  });

  std::list<int> std_list{1, 1, 1};
  estm::list<int> list{1, 1, 1};
  compare("list, a push or a pop", 1, std_list, list,
          [](auto& all, bool pushes) { pushes ? all.push_back(1) : all.pop_front(); });

  std::queue<int> std_queue;
  estm::queue<int> queue;
  compare("queue, a push or a pop", 1, std_queue, queue,
          [](auto& all, bool pushes) { pushes ? all.push(1) : static_cast<void>(all.pop()); });
}

const registration sequences_workload("sequences", "vector, list and queue beside std:: behind a mutex", &sequences);

}  // namespace

}  // namespace bench
