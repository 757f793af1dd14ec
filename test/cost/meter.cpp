#include "cost/meter.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <new>
#include <system_error>
#include <tuple>
#include <utility>

namespace test::cost {

namespace {

struct report {
  usage used;
  std::array<char, 256> failure{};
};

constinit usage used;
constinit usage allowed{unlimited, unlimited};
constinit std::int64_t live_bytes = 0;
constinit report* to_parent = nullptr;

[[noreturn]] void throw_errno(const char* call) { throw std::system_error(errno, std::generic_category(), call); }

report& blank_shared_report() {
  static void* const page = mmap(nullptr, sizeof(report), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) throw_errno("mmap");
  return *::new (page) report;
}

[[noreturn]] void run_as_child(report& out, usage limit, const std::function<void()>& work) noexcept {
  for (const int fatal : {SIGSEGV, SIGBUS, SIGABRT, SIGILL, SIGFPE, SIGINT, SIGTERM}) {
    std::ignore = std::signal(fatal, SIG_DFL);
  }
  // Ends a loop that has no step in it.
  constexpr rlimit seconds{120, 120};
  setrlimit(RLIMIT_CPU, &seconds);
  to_parent = &out;
  used = {};
  live_bytes = 0;
  allowed = limit;
  try {
    work();
  } catch (const std::exception& error) {
    fail(error.what());
  }
  out.used = used;
  _exit(EXIT_SUCCESS);
}

}  // namespace

measurement measure(usage limit, const std::function<void()>& work) {
  report& shared = blank_shared_report();
  const pid_t child = fork();
  if (child < 0) throw_errno("fork");
  if (child == 0) run_as_child(shared, limit, work);
  int status = 0;
  if (waitpid(child, &status, 0) != child) throw_errno("waitpid");
  measurement found{shared.used, shared.failure.data()};
  if (status != 0 && found.failure.empty()) {
    found.failure = WIFSIGNALED(status) ? "it died of signal " + std::to_string(WTERMSIG(status)) : "it quit";
  }
  return found;
}

void uncounted(const std::function<void()>& work) {
  const std::int64_t steps = used.steps;
  const std::int64_t limit = std::exchange(allowed.steps, unlimited);
  work();
  used.steps = steps;
  allowed.steps = limit;
}

void fail(std::string_view reason) noexcept {
  if (to_parent == nullptr) {
    std::fprintf(stderr, "outside a measurement, %.*s\n", static_cast<int>(reason.size()), reason.data());
    std::abort();
  }
  to_parent->used = used;
  reason.copy(to_parent->failure.data(), to_parent->failure.size() - 1);
  _exit(EXIT_FAILURE);
}

void count_steps(std::int64_t steps) noexcept {
  used.steps += steps;
  if (used.steps > allowed.steps) fail("it was stopped for too many steps");
}

void count_bytes(std::int64_t bytes) noexcept {
  live_bytes += bytes;
  used.bytes = std::max(used.bytes, live_bytes);
  if (used.bytes > allowed.bytes) fail("it was stopped for too many bytes");
}

}  // namespace test::cost
