// A failed run cannot be unwound: its threads stop inside the engine, or it crashes. So each exploration is a process
// of its own, which keeps its progress in memory that the test's process shares.

#include "schedule/explore.hpp"

#include "schedule/heap.hpp"
#include "support/catch.hpp"

#include <estm/var.hpp>

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <new>
#include <system_error>
#include <tuple>

namespace test::schedule {

namespace {

using text = std::array<char, 16384>;

struct progress {
  std::uint64_t runs = 0;
  text failure{};
  text token{};
};

void assign(text& to, std::string_view from) { to.at(from.copy(to.data(), to.size() - 1)) = '\0'; }

[[noreturn]] void throw_errno(const char* call) { throw std::system_error(errno, std::generic_category(), call); }

progress& shared_progress() {
  static void* const page = mmap(nullptr, sizeof(progress), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) throw_errno("mmap");
  return *static_cast<progress*>(page);
}

// A group that is destroyed hands its clock and its contexts to the next one, and each run must start afresh.
estm::transaction_group& immortal_group(const protocol& rules) { return *rules.make_group().release(); }

// Makes the engine allocate its process-wide tables now, and not in the heap of a run.
void warm_up() {
  estm::transaction_group& group = immortal_group(protocols.front());
  estm::var<int> awaited{group, 0};
  estm::transaction waiter(group);
  waiter.start();
  std::ignore = awaited.get(waiter);
  awaited.store(1);
  waiter.retry();
}

[[noreturn]] void run_all(strategy& chooser, const protocol& rules, const scenario& body) noexcept {
  for (const int fatal : {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE, SIGINT, SIGTERM})
    std::ignore = std::signal(fatal, SIG_DFL);
  warm_up();
  progress& report = shared_progress();
  const std::function<void()> whole_run = [&] {
    estm::transaction_group& group = immortal_group(rules);
    body(group);
    group.synchronize();
    expect(canary::live == 0, "a value was never destroyed");
    expect(estm::detail::default_state.contexts.newest() == nullptr, "a scenario must not use the default group");
  };
  const watcher watch = [](std::size_t /*thread*/, const void* address, bool /*writes*/) {
    expect(!heap::is_freed(address), "an atomic or a lock was used after it was freed");
  };
  do {
    // Ends a loop that has no step in it.
    if (report.runs++ % 64 == 0) ::alarm(120);
    assign(report.token, chooser.token());
    heap::open();
    run_once(chooser, whole_run, watch);
    heap::close();
  } while (chooser.advance());
  _exit(EXIT_SUCCESS);
}

void check(const std::function<std::unique_ptr<strategy>(const protocol&)>& make_strategy, const scenario& body,
           const protocol_filter& applies) {
  const char* replay = std::getenv("ESTM_SCHEDULE");  // NOLINT(concurrency-mt-unsafe): there is one thread.
  for (const protocol& rules : protocols) {
    if (applies && !applies(rules.id)) continue;
    const findings found = explore(*(replay != nullptr ? replaying(replay) : make_strategy(rules)), rules, body);
    if (!found.failure.empty()) {
      FAIL("under the " << rules.name << " protocol, in run " << found.runs << ": " << found.failure
                        << "\nTo replay it, run this test with ESTM_SCHEDULE=" << found.token);
    }
    if (replay == nullptr) CHECK(found.runs > 1);
  }
}

}  // namespace

void fail(std::string_view reason) noexcept {
  assign(shared_progress().failure, reason);
  _exit(EXIT_FAILURE);
}

findings explore(strategy& chooser, const protocol& rules, const scenario& body) {
  const progress& report = *::new (&shared_progress()) progress;
  const pid_t child = fork();
  if (child < 0) throw_errno("fork");
  if (child == 0) run_all(chooser, rules, body);
  int status = 0;
  if (waitpid(child, &status, 0) != child) throw_errno("waitpid");
  findings found{report.runs, report.failure.data(), report.token.data()};
  if (status != 0 && found.failure.empty()) {
    found.failure = WIFSIGNALED(status) ? "the run died of signal " + std::to_string(WTERMSIG(status)) : "the run quit";
  }
  return found;
}

void check_every_schedule(int preemptions, const scenario& body, const protocol_filter& applies) {
  int extra = 0;
  for (std::uint64_t left = effort(); left >= 10; left /= 10) ++extra;
  const auto search = [&](const protocol& rules) {
    return every_schedule(extra + (rules.id == estm::protocol::multiversion ? preemptions : std::min(preemptions, 2)));
  };
  check(search, body, applies);
}

void check_random_schedules(std::uint64_t runs, const scenario& body, const protocol_filter& applies) {
  const auto search = [&](const protocol& rules) {
    return random_schedules(first_seed(), rules.share_of(runs * effort()));
  };
  check(search, body, applies);
}

}  // namespace test::schedule
