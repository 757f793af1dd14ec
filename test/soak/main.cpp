// Runs a random mixed load in rounds of 2 to 64 threads, and checks its invariants and that its memory stays level.

#include "history/settings.hpp"
#include "soak/load.hpp"
#include "support/threads.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <optional>

namespace test::soak {

namespace {

using clock = std::chrono::steady_clock;
using seconds = std::chrono::duration<double>;

constexpr std::array thread_counts{2, 64, 4, 32, 8, 16, 3};
constexpr seconds longest_round{2};
constexpr unsigned seconds_to_finish_round = 120;  // SIGALRM then ends a program whose threads are stuck.

long peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss / 1024;
}

// Each of the `threads` places is held by a series of short-lived threads. Returns how many actions they ran.
long run_round(load& data, int threads, seconds length, dice& random) {
  const auto deadline = clock::now() + length;
  const auto seed = random.below(std::uint64_t{1} << 31U);
  std::atomic<long> actions{0};
  in_parallel(threads, [&](int place) {
    dice own(seed + static_cast<std::uint64_t>(place));
    do {
      elsewhere([&] {
        const int lifetime = 1 + own.below(2000);
        int done = 0;
        do {
          data.act(own);
        } while (++done != lifetime && clock::now() < deadline);
        actions += done;
      });
    } while (clock::now() < deadline);
  });
  return actions;
}

void soak(const protocol& rules, seconds length) {
  const auto group = rules.make_group();
  load data(*group);
  dice random(first_seed());
  const auto start = clock::now();
  const seconds round_length = std::min(longest_round, length / thread_counts.size());
  std::optional<long> settled_peak;

  for (std::size_t round = 0; round < thread_counts.size() || clock::now() - start < length; ++round) {
    alarm(seconds_to_finish_round);
    const int threads = thread_counts.at(round % thread_counts.size());
    const long actions = run_round(data, threads, round_length, random);
    data.audit_at_rest();

    const seconds elapsed = clock::now() - start;
    const long peak = peak_megabytes();
    std::cout << rules.name << ": " << static_cast<long>(elapsed.count()) << " s, " << threads << " threads, "
              << actions << " actions, peak " << peak << " MB\n"
              << std::flush;
    // The peak depends on how long a thread happens to be preempted inside a transaction, hence the margin.
    if (settled_peak) require(peak <= (2 * *settled_peak) + 64, "memory keeps growing");
    if (!settled_peak && round >= 2 * thread_counts.size() && elapsed >= length / 4) settled_peak = peak;
  }
  std::cout << rules.name << ": the invariants held; "
            << (settled_peak ? "memory stayed level" : "the run was too short to judge the level of memory") << '\n';
}

std::optional<seconds> parse(int argc, char** argv) {
  if (argc != 3 || std::string_view(argv[1]) != "--minutes") return std::nullopt;
  char* end = nullptr;
  const double minutes = std::strtod(argv[2], &end);
  if (*end != '\0' || !(minutes > 0 && minutes < 1e6)) return std::nullopt;
  return seconds(60 * minutes);
}

}  // namespace

}  // namespace test::soak

int main(int argc, char** argv) try {
  const auto length = test::soak::parse(argc, argv);
  if (!length) {
    std::cerr << "usage: estm_soak --minutes M, where M is a positive number such as 10 or 0.5\n";
    return 2;
  }
  for (const test::protocol& rules : test::protocols) test::soak::soak(rules, *length / test::protocols.size());
  test::soak::require(test::tracked::live == 0, "values outlived their group");
} catch (const std::exception& error) {
  std::cerr << "estm_soak: " << error.what() << '\n';
  return 1;
}
