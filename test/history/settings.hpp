#pragma once

// What the recorded runs, the scheduler and the soak are all repeated over.

#include <estm/transaction_group.hpp>

#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

namespace test {

struct protocol {
  std::string_view name;
  std::unique_ptr<estm::transaction_group> (*make_group)();
};

inline constexpr std::array protocols{
    protocol{"default", [] { return std::make_unique<estm::transaction_group>(); }},
};

inline std::uint64_t positive_setting(const char* name) {
  const char* found = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no test changes the environment.
  const std::string_view text = found != nullptr ? found : "1";
  std::uint64_t value = 0;
  if (std::from_chars(text.begin(), text.end(), value).ptr != text.end() || value == 0) {
    throw std::invalid_argument(std::string(name) + " must be a positive whole number");
  }
  return value;
}

// Multiplies the number of random runs. Each factor of ten also allows an exhaustive search one more preemption.
inline std::uint64_t effort() { return positive_setting("ESTM_TEST_EFFORT"); }

// Random runs take consecutive seeds from this one on.
inline std::uint64_t first_seed() { return positive_setting("ESTM_TEST_SEED"); }

}  // namespace test
