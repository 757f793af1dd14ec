#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace test::schedule {

inline constexpr std::size_t most_threads = 65;
inline constexpr std::size_t most_steps = 200'000;

// Decides which thread runs, through a series of runs.
class strategy {
 public:
  strategy() = default;
  strategy(const strategy&) = delete;
  strategy& operator=(const strategy&) = delete;
  virtual ~strategy() = default;

  // Returns an index into `ready`, which names two threads or more. With `preempting`, the first is the one running.
  // It must not allocate: the heap belongs to the run.
  virtual std::size_t choose(std::span<const std::size_t> ready, bool preempting) = 0;

  // Moves on to the next run, if there is one.
  virtual bool advance() = 0;

  // What replaying() takes to repeat the coming run.
  [[nodiscard]] virtual std::string token() const = 0;

  // For the scenario's own random choices.
  [[nodiscard]] virtual std::uint64_t seed() const { return 0; }

  // In one run; beyond it, a thread is taken to spin for ever.
  [[nodiscard]] virtual std::size_t step_limit() const { return most_steps; }

  // Whether to switch after an access as well as before it. Only a data race can tell the difference.
  [[nodiscard]] virtual bool splits_accesses() const { return false; }
};

std::unique_ptr<strategy> every_schedule(int preemptions);
std::unique_ptr<strategy> random_schedules(std::uint64_t first_seed, std::uint64_t runs);
std::unique_ptr<strategy> replaying(std::string_view token);

}  // namespace test::schedule
