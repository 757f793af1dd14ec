#pragma once

// Follows each cache line that holds one of the engine's atomics, as if every simulated thread had a core of its own.

#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace bench::scaling {

inline constexpr std::size_t most_cores = 64;

struct line_load {
  std::string name;
  double writers;    // The share of the commits that wrote it.
  double writes;     // For each commit.
  double transfers;  // For each commit: accesses that had to fetch it from another core, or take it from one.
};

class traffic {
 public:
  explicit traffic(estm::transaction_group& group) : group_(estm::detail::state_of(group)) {}

  // Names the lines of the var or container that the transaction has just used.
  void name_last_used(estm::transaction& tx, const std::string& name);

  void note(std::size_t core, const void* address, bool writes);
  void note_commit(std::size_t core);

  // Starts the counts again, and leaves the lines where they are.
  void forget_counts();

  // The highest figures among the lines of each name, the most written first.
  [[nodiscard]] std::vector<line_load> busiest() const;

 private:
  struct line {
    std::uint64_t holders = 0;  // A bit for each core.
    bool was_written = false;
    const void* subject = nullptr;  // In use when it was first read.
    std::uint64_t writers = 0;
    std::uint64_t writes = 0;
    std::uint64_t transfers = 0;
  };

  [[nodiscard]] std::map<std::uintptr_t, std::string> lines_of_the_engine() const;

  const estm::detail::group_state& group_;
  std::map<const void*, std::string> names_;
  std::unordered_map<std::uintptr_t, line> lines_;
  std::vector<std::vector<line*>> written_{most_cores};  // By each core, since its last commit.
  std::uint64_t commits_ = 0;
};

}  // namespace bench::scaling
