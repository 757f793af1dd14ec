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
  estm::protocol id;

  [[nodiscard]] std::unique_ptr<estm::transaction_group> make_group() const {
    return std::make_unique<estm::transaction_group>(id);
  }

  // The others share most of their code with the default, and so get fewer runs.
  [[nodiscard]] std::uint64_t share_of(std::uint64_t runs) const {
    return id == estm::protocol::multiversion ? runs : (runs + 4) / 5;
  }
};

inline constexpr std::array protocols{
    protocol{"multiversion", estm::protocol::multiversion},
    protocol{"pessimistic", estm::protocol::pessimistic},
    protocol{"bto", estm::protocol::bto},
    protocol{"mvto", estm::protocol::mvto},
    protocol{"sgt", estm::protocol::sgt},
    protocol{"norec", estm::protocol::norec},
    protocol{"tl2", estm::protocol::tl2},
};

// Whether the serial order is that of the commits, as datatypes and last participants need.
constexpr bool keeps_commit_order(estm::protocol id) {
  return id != estm::protocol::bto && id != estm::protocol::mvto && id != estm::protocol::sgt;
}

// Whether two writers can be running at once.
constexpr bool is_optimistic(estm::protocol id) { return id != estm::protocol::pessimistic; }

constexpr bool offers_snapshots(estm::protocol id) { return keeps_commit_order(id) && is_optimistic(id); }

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
