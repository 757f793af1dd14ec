#include "cost/growth.hpp"
#include "cost/meter.hpp"
#include "cost/number.hpp"
#include "support/catch.hpp"

#include <estm/priority_queue.hpp>
#include <estm/queue.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>

namespace test::cost {

namespace {

template <bool Bounded>
struct queue_scene final : scene {
  using scene::scene;

  estm::queue<number> make() {
    if constexpr (Bounded) return {group, estm::capacity{static_cast<std::size_t>(4 * size())}};
    return {group};
  }

  void fill(transaction& tx, int i) override { c.push(tx, i); }
  void change(transaction& tx, int i) override { i % 2 == 0 ? c.push(tx, i) : c.discard(tx); }
  void rival(transaction& tx, int j) override { c.push(tx, j); }

  estm::queue<number> c = make();
};

TEST_CASE("a large transaction on a queue takes linear steps and memory") {
  check_rows<queue_scene<false>>({
      {"push", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push(tx, i); }},
      {"push_range", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push_range(tx, std::array{i, i}); }},
      {"pop", writes | commutes, [](auto& s, auto& tx, int) { s.c.pop(tx); }},
      {"try_pop", writes | commutes, [](auto& s, auto& tx, int) { use(s.c.try_pop(tx)); }},
      {"push and pop", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push(tx, i), s.c.pop(tx); }},
      {"push and back", writes, [](auto& s, auto& tx, int i) { s.c.push(tx, i), s.c.back(tx) += 1; }},
      {"pop and empty", writes | commutes, [](auto& s, auto& tx, int) { s.c.discard(tx), use(s.c.empty(tx)); }},
      {"front", reads | commutes, [](auto& s, auto& tx, int) { use(s.c.ro(tx).front()); }},
      {"back", reads, [](auto& s, auto& tx, int) { use(s.c.ro(tx).back()); }},
      {"size", reads, [](auto& s, auto& tx, int) { use(s.c.size(tx)); }},
      {"test_size", reads, [](auto& s, auto& tx, int) { use(s.c.test_size(tx, is_above_one)); }},
      {"empty and closed", reads, [](auto& s, auto& tx, int) { use(s.c.empty(tx)), use(s.c.closed(tx)); }},
      {"drain", writes | once, [](auto& s, auto& tx, int) { use(s.c.drain(tx)); }},
  });
}

TEST_CASE("a large transaction on a bounded queue takes linear steps and memory") {
  check_rows<queue_scene<true>>({
      {"push", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push(tx, i); }},
      {"try_push and pop", writes | commutes,
       [](auto& s, auto& tx, int i) { use(s.c.try_push(tx, number(i))), s.c.pop(tx); }},
  });
}

TEST_CASE("a large nested block that is undone leaves no memory behind") {
  // The meter gives the peak, so the work ends with an allocation far above its own.
  constexpr std::int64_t tower = std::int64_t{1} << 28;
  fresh_group data;
  estm::queue<int> c{data.group};
  const measurement result = measure({unlimited, unlimited}, [&] {
    transaction tx(data.group);
    tx.start();
    transaction child(tx);
    child.start();
    for (int i = 0; i != 50'000; ++i) c.push(child, i);
    child.abort();
    tx.commit();
    data.group.synchronize();
    ::operator delete(::operator new(tower));
  });
  REQUIRE(result.failure == "");
  CHECK(result.used.bytes >= tower);
  CHECK(result.used.bytes < tower + 1'000'000);
}

TEST_CASE("opening an element that the transaction has pushed over and over takes no more memory") {
  fresh_group data;
  estm::queue<int> c{data.group};
  const auto peak = [&](int times) {
    const auto count = [&](transaction& tx) {
      c.push(tx, 0);
      estm::atomically(data.group, [&](transaction& inner) {
        for (int i = 0; i != times; ++i) ++c.back(inner);
      });
    };
    return measure({unlimited, unlimited}, [&] { estm::atomically(data.group, count); }).used.bytes;
  };
  CHECK(peak(10'000) == peak(1));
}

struct priority_scene final : scene {
  using scene::scene;

  void fill(transaction& tx, int i) override { c.push(tx, key(i)); }
  void change(transaction& tx, int i) override { i % 2 == 0 ? c.push(tx, key(i, 1)) : c.discard(tx); }

  // Just below all that a loop pops.
  void rival(transaction& tx, int j) override { c.push(tx, key(middle() - 1, 2 + j)); }

  estm::priority_queue<number> c{group};
};

TEST_CASE("a large transaction on a priority_queue takes linear steps and memory") {
  check_rows<priority_scene>({
      {"push ascending", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push(tx, key(s.size() + i)); }},
      {"push at random", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push(tx, key(s.shuffled(i), 1)); }},
      {"push equals", writes | commutes, [](auto& s, auto& tx, int) { s.c.push(tx, key(s.n)); }},
      {"pop", writes | commutes, [](auto& s, auto& tx, int) { s.c.pop(tx); }},
      {"top and try_pop", writes | commutes, [](auto& s, auto& tx, int) { use(s.c.top(tx)), use(s.c.try_pop(tx)); }},
      {"push and pop", writes | commutes,
       [](auto& s, auto& tx, int i) { s.c.push(tx, key(s.shuffled(i), 1)), s.c.pop(tx); }},
      {"top", reads, [](auto& s, auto& tx, int) { use(s.c.top(tx)); }},
      {"size", reads, [](auto& s, auto& tx, int) { use(s.c.size(tx)); }},
      {"test_size", reads, [](auto& s, auto& tx, int) { use(s.c.test_size(tx, is_above_one)); }},
      {"empty", reads, [](auto& s, auto& tx, int) { use(s.c.empty(tx)); }},
      {"drain", writes | once, [](auto& s, auto& tx, int) { use(s.c.drain(tx)); }},
  });
}

}  // namespace

}  // namespace test::cost
