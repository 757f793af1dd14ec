#pragma once

#include "history/operation.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace test::history {

using instant = std::int64_t;

enum class fate : std::uint8_t {
  committed,
  rolled_back,
  rerun,  // Rolled back, and followed by another attempt of its block. It is judged like any other.
};

struct step {
  operation op;
  result seen;
};

// One run of a transaction's body. It began no earlier than `begin` and was over by `end`. Whatever its fate, it must
// see every commit that finished before `begin`.
struct attempt {
  instant begin = 0;
  instant end = 0;
  fate outcome = fate::committed;
  std::vector<step> steps;
};

struct record {
  std::vector<contents> initial;
  std::vector<attempt> attempts;
};

// Looks for one serial order of the commits that agrees with real time and explains all that every attempt saw.
// Returns the empty string if there is one, and otherwise says how far the best order got.
[[nodiscard]] std::string find_violation(const record& run);

}  // namespace test::history
