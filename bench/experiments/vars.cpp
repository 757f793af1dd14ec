// The cost of the smallest transaction, how it scales, and the cost of each object in a large one.

#include <estm/shared.hpp>
#include <estm/var.hpp>

#include "harness/report.hpp"
#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <cstdint>
#include <mutex>
#include <vector>

namespace bench {

namespace {

constexpr int stride = 64;

double increments(estm::transaction_group& group, int threads, double seconds) {
  return throughput(threads, seconds, [&](worker& self) {
    estm::var<unsigned> x{group, 0U};
    std::uint64_t done = 0;
    for (; self.running(); done += stride) {
      for (int i = 0; i != stride; ++i) estm::atomically(group, [&](estm::transaction& tx) { ++x.openRW(tx); });
    }
    verify(x.load() == static_cast<unsigned>(done), "an increment was lost");
    return done;
  });
}

double lockings(int threads, double seconds) {
  return throughput(threads, seconds, [](worker& self) {
    std::mutex mutex;
    std::uint64_t done = 0;
    while (self.running()) {
      for (int i = 0; i != stride; ++i) {
        const std::scoped_lock lock(mutex);
        ++done;
      }
    }
    return done;
  });
}

// Objects a second, for transactions that each update `count` of them.
double updates(int count, int total) {
  estm::transaction_group group;
  std::vector<estm::shared<int>*> objects(static_cast<std::size_t>(count));
  const auto for_each = [&](auto act) {
    estm::atomically(group, [&](estm::transaction& tx) {
      for (auto*& each : objects) act(tx, each);
    });
  };
  for_each([](estm::transaction& tx, auto*& each) { each = estm::shared<int>::construct(tx, 0); });
  const int rounds = total / count;
  const double seconds = run_threads(1, [&](int /*thread*/) {
    for (int i = 0; i != rounds; ++i) for_each([](estm::transaction& tx, auto* each) { ++each->openRW(tx); });
  });
  bool correct = true;
  for_each([&](estm::transaction& tx, auto* each) {
    correct = correct && each->openRO(tx) == rounds;
    each->destroy(tx);
  });
  verify(correct, "an update was lost");
  return rounds * static_cast<double>(count) / seconds;
}

void run_vars(options& given) {
  const int objects = given.number("objects", 1'000'000, 10, 1 << 26, "the objects in the largest transaction");
  const contest rounds(given, 0.2, 5);
  report out(given);
  given.done();

  const double seconds = rounds.seconds();
  report::note(describe_machine());
  estm::transaction_group usual;
  estm::transaction_group lazy(estm::protocol::tl2);
  const auto rates = rounds.medians(
      "vars", {[&] { return lockings(1, seconds); }, [&] { return increments(usual, 1, seconds); },
               [&] { return increments(usual, 2, seconds); }, [&] { return updates(objects / 10, objects); },
               [&] { return updates(objects, objects); }, [&] { return lockings(2, seconds); },
               [&] { return increments(lazy, 1, seconds); }, [&] { return increments(lazy, 2, seconds); }});
  out.columns({"<measure                                 ", "ns each", "ratio", "<to"});
  out.row({"std::mutex lock and unlock", fixed(1e9 / rates[0], 1), "", ""});
  out.row({"the same on two threads, a mutex each", fixed(1e9 / rates[5], 1), fixed(rates[5] / rates[0]),
           "one thread's throughput"});
  out.row({"increment of a var", fixed(1e9 / rates[1], 1), fixed(rates[0] / rates[1]), "the mutex's time"});
  out.row({"the same on two threads, a var each", fixed(1e9 / rates[2], 1), fixed(rates[2] / rates[1]),
           "one thread's throughput"});
  out.row({"increment of a var under tl2", fixed(1e9 / rates[6], 1), fixed(rates[0] / rates[6]), "the mutex's time"});
  out.row({"the same on two threads, a var each", fixed(1e9 / rates[7], 1), fixed(rates[7] / rates[6]),
           "one thread's throughput"});
  out.row({"one of " + std::to_string(objects / 10) + " updates in a block", fixed(1e9 / rates[3], 1), "", ""});
  out.row({"one of " + std::to_string(objects) + " updates in a block", fixed(1e9 / rates[4], 1),
           fixed(rates[3] / rates[4]), "the smaller block's time"});
}

const registration vars_entry("vars", "the smallest transaction beside a mutex, on disjoint data, and the largest",
                              &run_vars);

}  // namespace

}  // namespace bench
