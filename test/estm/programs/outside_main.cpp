// Hazard 11: transactions run in static constructors and destructors, on data that workers filled.

#include <estm/estm.hpp>

#include "support/threads.hpp"

#include <cstdlib>
#include <string>

namespace {

estm::map<int, std::string> table;

struct bookend {
  bookend() {
    estm::atomically([](estm::transaction& tx) { table.try_emplace(tx, -1, "before main"); });
  }
  bookend(const bookend&) = delete;
  bookend& operator=(const bookend&) = delete;
  ~bookend() {
    estm::atomically([](estm::transaction& tx) { table.erase(tx, -1); });
    estm::default_group().synchronize();
    if (estm::read_only([](estm::transaction& tx) { return table.size(tx); }) != 4000) std::abort();
  }
} const first_and_last;

}  // namespace

int main() {
  test::in_parallel(4, [](int thread) {
    for (int i = 0; i != 1000; ++i) {
      estm::atomically([&](estm::transaction& tx) { table.try_emplace(tx, (thread * 1000) + i, 40U, 'x'); });
    }
  });
}
