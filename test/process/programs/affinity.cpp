// A process that may use one core, its last, counts one and calls it the first.

#include <estm/detail/waiting/sync.hpp>

#include <sched.h>

int main() {
  constexpr int skipped = 77;
  cpu_set_t mask;
  if (sched_getaffinity(0, sizeof mask, &mask) != 0 || CPU_COUNT(&mask) == 1) return skipped;
  for (std::size_t core = 0; CPU_COUNT(&mask) != 1; ++core) CPU_CLR(core, &mask);
  if (sched_setaffinity(0, sizeof mask, &mask) != 0) return skipped;
  return estm::detail::core_count() == 1 && estm::detail::current_core() == 0 ? 0 : 1;
}
