// Random transactions on one thread, against std:: models. The rules are in oracle.hpp and stage.cpp.

#include "differential/run.hpp"
#include "differential/subject.hpp"
#include "history/settings.hpp"
#include "support/catch.hpp"

#include <cstdint>
#include <iostream>

namespace test::differential {
namespace {

// A round has a run for each subject.
void play_rounds(const protocol& rules, std::uint64_t rounds, bool has_long_attempt, coverage& covered) {
  const std::uint64_t runs = rounds * effort() * subject_kinds().size();
  for (std::uint64_t i = 0; i != runs; ++i) {
    const std::uint64_t seed = first_seed() + i;
    INFO("under " << rules.name << ", with ESTM_TEST_SEED=" << seed);
    if (const auto failed = failure_of({rules, seed, has_long_attempt}, covered)) {
      std::cout << failed->trace;  // Catch2 would wrap its lines.
      FAIL(failed->reason);
    }
  }
}

void check_variety(const coverage& covered) {
  for (const subject_kind& kind : subject_kinds()) {
    for (const operation& each : kind.operations) {
      INFO(kind.name << ": " << each.name);
      CHECK(covered.operations.contains(&each));
    }
  }
  CHECK(covered.commits > 0);
  CHECK(covered.aborts > 0);
  CHECK(covered.aborts_by_exception > 0);
  CHECK(covered.children_kept > 0);
  CHECK(covered.children_undone > covered.children_undone_by_exception);
  CHECK(covered.children_undone_by_exception > 0);
  CHECK(covered.comparisons > 0);
}

}  // namespace

TEST_CASE("interleaved attempts each see one committed state, and writers commit on the latest") {
  coverage covered;
  for (const protocol& rules : protocols) {
    if (!interleaves(rules)) continue;
    INFO(rules.name);
    const coverage before = covered;
    play_rounds(rules, 7, false, covered);
    CHECK(covered.lost > before.lost);
    CHECK(covered.writers_across_a_commit > before.writers_across_a_commit);
  }
  check_variety(covered);
}

TEST_CASE("an attempt of thousands of operations sees one committed state while others commit") {
  for (const protocol& rules : protocols) {
    if (!interleaves(rules)) continue;
    INFO(rules.name);
    coverage covered;
    play_rounds(rules, 1, true, covered);
    CHECK(covered.lost > 0);
    CHECK(covered.long_writers_across_a_commit > 0);
  }
}

TEST_CASE("under the other protocols, transactions that take turns all commit and agree with the models") {
  coverage covered;
  for (const protocol& rules : protocols) {
    if (!interleaves(rules)) play_rounds(rules, 2, false, covered);
  }
  check_variety(covered);
}

}  // namespace test::differential
