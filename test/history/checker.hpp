#pragma once

#include "history/operation.hpp"

#include <cstddef>
#include <cstdint>
#include <optional>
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
  std::optional<int> added = std::nullopt;  // If it wrote a number through add(), the amount.
};

// One call of a condition on a number, by test() itself or by a later check.
struct condition_call {
  std::size_t position = 0;  // How many of the attempt's steps came before the test().
  std::size_t object = 0;
  int given = 0;
};

// One run of a transaction's body. It began no earlier than `begin` and was over by `end`. Whatever its fate, it must
// see every commit that finished before `begin`.
struct attempt {
  instant begin = 0;
  instant end = 0;
  fate outcome = fate::committed;
  std::vector<step> steps;
  std::vector<condition_call> calls = {};
};

struct record {
  std::vector<contents> initial;
  std::vector<attempt> attempts;
};

// Looks for one serial order of the commits that agrees with real time and explains all that every attempt saw.
// A condition must have been given the attempt's own value, if it wrote one before the test(). Otherwise it must have
// been given a value that the object had at some time during the attempt, plus what the attempt had added by then.
// Returns the empty string if there is one, and otherwise says how far the best order got.
[[nodiscard]] std::string find_violation(const record& run);

}  // namespace test::history
