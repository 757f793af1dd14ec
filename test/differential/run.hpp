#pragma once

// One seeded run: transactions on one thread, interleaved at random, each result judged as it comes.

#include "differential/step.hpp"
#include "history/settings.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace test::differential {

// Two writers can be open on a thread, and the order of their commits is their serial order.
constexpr bool interleaves(const protocol& rules) { return is_optimistic(rules.id) && keeps_commit_order(rules.id); }

struct plan {
  protocol rules;
  std::uint64_t seed;
  bool has_long_attempt;
};

// What runs have done, to show that they prove something.
struct coverage {
  std::map<const operation*, int> operations;
  int commits = 0;
  int lost = 0;
  int writers_across_a_commit = 0;
  int long_writers_across_a_commit = 0;
  int aborts = 0;
  int aborts_by_exception = 0;
  int children_kept = 0;
  int children_undone = 0;
  int children_undone_by_exception = 0;
  int comparisons = 0;
};

struct failure {
  std::string trace;
  std::string reason;
};

std::optional<failure> failure_of(const plan& chosen, coverage& covered);

}  // namespace test::differential
