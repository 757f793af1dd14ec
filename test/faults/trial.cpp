#include "faults/trial.hpp"

#include "support/catch.hpp"
#include "support/invariants.hpp"

#include <deque>
#include <new>

namespace test {

namespace {

using estm::transaction;

// What a run with no fault sees.
struct reference_run {
  reference_run(const experiment& subject, bool written_first) {
    const auto data = subject.make_world(group());
    aborted([&](transaction& tx) {
      initial = data->inspect(tx);
      if (written_first) data->write_first(tx);
      before = data->inspect(tx);
      result = subject.operation(*data, tx);
      after = data->inspect(tx);
    });
  }

  numbers initial;
  numbers before;
  numbers after;
  long result = 0;
};

// A read never throws. If its log cannot grow, the commit does.
bool commit_after_fault(transaction& tx, bool log_may_have_failed) {
  try {
    tx.commit();
    return true;
  } catch (const std::bad_alloc&) {
    ensure(log_may_have_failed, "a transaction that caught a fault can commit");
    return false;
  }
}

void run_trial(const experiment& subject, const circumstances& given, const reference_run& expected,
               estm::transaction_group& in, fault& planned) {
  const auto data = subject.make_world(in);
  // Under tl2, an attempt that must move its snapshot to see the world would abort if its log had failed.
  estm::read_only(in, [](transaction& /*tx*/) {});
  transaction builder(in);  // Keeps the logs that built the world from being reused.
  if (given.cold) builder.start();
  transaction tx(in);
  tx.start();
  if (given.written_first) data->write_first(tx);

  long result = 0;
  const auto operate = [&] { result = subject.operation(*data, tx); };
  bool done = planned.run(operate);
  const bool log_may_have_failed = planned.struck() && (done || given.lasting);
  if (!done) {
    ensure(data->inspect(tx) == expected.before, "a failed operation changes nothing");
    if (given.tries_again) operate();
    done = given.tries_again;
  }
  ensure(!done || result == expected.result, "an operation that returns gives the right result");

  const bool committed =
      planned.struck() ? commit_after_fault(tx, log_may_have_failed) : planned.run([&] { tx.commit(); });
  ensure(!tx.active(), "a commit ends the transaction even if it fails");
  const numbers& outcome = !committed ? expected.initial : done ? expected.after : expected.before;
  tx.start();
  ensure(data->inspect(tx) == outcome, "a commit publishes all that succeeded, or nothing");
}

}  // namespace

estm::transaction_group& cold_group() {
  static std::deque<estm::transaction_group> groups;
  return groups.emplace_back(chosen_protocol());
}

bool changes_contents(const experiment& subject) {
  const reference_run seen(subject, false);
  return seen.after != seen.before;
}

long check_strong_guarantee(const experiment& subject, const circumstances& given) {
  CAPTURE(given.written_first, given.tries_again, given.lasting, given.cold);
  const reference_run expected(subject, given.written_first);
  group().synchronize();
  return for_each_fault(given.lasting, !given.cold, [&](fault& planned) {
    estm::transaction_group& in = given.cold ? cold_group() : group();
    run_trial(subject, given, expected, in, planned);
    in.synchronize();
  });
}

}  // namespace test
