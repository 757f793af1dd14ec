// The tree experiment of the pessimistic STM's paper: a red-black tree of up to 200,000 keys, 10% puts and 10% deletes,
// and some private work after each update.

#include <estm/rb_map.hpp>

#include "harness/map_workload.hpp"
#include "harness/report.hpp"

#ifdef ESTM_BENCH_HAS_FIBERS
#include <estm/fiber.hpp>

#include <boost/fiber/fiber.hpp>
#endif

#include <atomic>
#include <cstdint>
#include <functional>
#include <vector>

namespace bench {

namespace {

class shared_tree {
 public:
  shared_tree(estm::protocol chosen, int keys) : keys_(static_cast<std::uint32_t>(keys)), group_(chosen) {
    generator random(1);
    while (size_ < keys / 2) size_ += put(below(random, keys_));
  }

  // Operations a second.
  double run(int threads, int fibers, int private_work, double seconds) {
    const double rate = throughput(threads, seconds, [&](worker& self) {
      std::uint64_t done = 0;
      in_fibers(fibers, [&] { serve(self, private_work, done); });
      return done;
    });
    const std::size_t size = estm::read_only(group_, [&](estm::transaction& tx) { return tree_.size(tx); });
    verify(size == static_cast<std::size_t>(size_), "the tree's size differs from what its operations reported");
    return rate;
  }

 private:
  static void in_fibers(int count, const std::function<void()>& work) {
    if (count == 0) return work();
#ifdef ESTM_BENCH_HAS_FIBERS
    estm::use_fibers();
    std::vector<boost::fibers::fiber> fibers;
    while (std::ssize(fibers) != count) fibers.emplace_back(work);
    for (auto& each : fibers) each.join();
#endif
  }

  int put(std::uint32_t key) {
    return estm::atomically(group_,
                            [&](estm::transaction& tx) { return tree_.insert_or_assign(tx, key, key).second ? 1 : 0; });
  }

  int erase(std::uint32_t key) {
    return estm::atomically(group_, [&](estm::transaction& tx) { return -static_cast<int>(tree_.erase(tx, key)); });
  }

  void serve(worker& self, int private_work, std::uint64_t& done) {
    int growth = 0;
    int hits = 0;
    std::atomic<int> own{0};
    for (; self.running(); ++done) {
      const std::uint32_t key = below(self.random, keys_);
      const std::uint32_t kind = below(self.random, 10);
      if (kind >= 2) {
        hits += estm::read_only(group_, [&](estm::transaction& tx) { return tree_.contains(tx, key) ? 1 : 0; });
        continue;
      }
      growth += kind == 0 ? put(key) : erase(key);
      // The paper's unit of private work is a memory fence, which this exchange includes.
      for (int i = 0; i != private_work; ++i) own.exchange(hits);
    }
    size_ += growth;
  }

  std::uint32_t keys_;
  estm::transaction_group group_;
  estm::rb_map<std::uint32_t, std::uint32_t> tree_{group_};
  std::atomic<int> size_{0};
};

void run_pessimistic(options& given) {
  const int keys = given.number("keys", 200'000, 2, 1 << 26, "the key range");
  const auto thread_counts = given.numbers("threads", {1, 2, 8}, 1, 1024, "thread counts");
  const auto amounts = given.numbers("work", {0, 100, 1000}, 0, 1'000'000, "fences after each update");
  std::vector<int> fiber_counts{0};
#ifdef ESTM_BENCH_HAS_FIBERS
  fiber_counts.push_back(given.number("fibers", 4, 1, 1000, "fibers on each thread, in the runs that have them"));
#else
  report::note("built without Boost.Fiber, so there are no runs with fibers");
#endif
  const contest rounds(given, 0.15, 3);
  report out(given);
  given.done();

  progress("filling the trees");
  shared_tree optimistic(estm::protocol::multiversion, keys);
  shared_tree pessimistic(estm::protocol::pessimistic, keys);
  report::note(describe_machine());
  out.columns({"private work", "threads", "fibers each", "multiversion Mops/s", "pessimistic Mops/s", "ratio"});
  for (const int work : amounts) {
    for (const int threads : thread_counts) {
      for (const int fibers : fiber_counts) {
        const auto rates =
            rounds.medians("tree", {[&] { return optimistic.run(threads, fibers, work, rounds.seconds()); },
                                    [&] { return pessimistic.run(threads, fibers, work, rounds.seconds()); }});
        out.row({std::to_string(work), std::to_string(threads), std::to_string(fibers), fixed(rates[0] / 1e6),
                 fixed(rates[1] / 1e6), fixed(rates[1] / rates[0])});
      }
    }
  }
}

const registration pessimistic_entry("pessimistic", "the pessimistic STM's tree experiment, with and without fibers",
                                     &run_pessimistic);

}  // namespace

}  // namespace bench
