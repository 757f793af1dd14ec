#include "cost/fresh_group.hpp"
#include "cost/meter.hpp"
#include "support/catch.hpp"
#include "support/coroutines.hpp"

#include <estm/queue.hpp>

#include <cstdint>
#include <vector>

namespace test::cost {

TEST_CASE("ten thousand coroutines that wait on one queue take under 1 KB each") {
  constexpr std::int64_t count = 10'000;
  const fresh_group data;
  estm::queue<int> jobs{data.group};
  const auto post = [](auto /*task*/) { fail("a coroutine was woken"); };
  const auto pop = [&](estm::transaction& tx) { return jobs.pop(tx); };
  std::vector<job> all;
  all.reserve(count);
  int result = 0;
  const measurement waiting = measure({unlimited, unlimited}, [&] {
    while (all.size() != count) all.push_back(await_into(result, estm::atomically_async(data.group, post, pop)));
    if (all.back().is_done()) fail("a coroutine did not wait");
  });
  CHECK(waiting.failure == "");
  CHECK(waiting.used.bytes / count < 1000);
}

}  // namespace test::cost
