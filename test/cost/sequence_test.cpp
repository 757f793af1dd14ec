#include "cost/container_scene.hpp"
#include "cost/meter.hpp"
#include "cost/number.hpp"
#include "support/catch.hpp"

#include <estm/array.hpp>
#include <estm/deque.hpp>
#include <estm/list.hpp>
#include <estm/vector.hpp>

#include <cstddef>
#include <deque>

namespace test::cost {

namespace {

std::size_t to_size(int i) { return static_cast<std::size_t>(i); }

struct vector_scene final : container_scene<estm::vector<number>> {
  using container_scene::container_scene;

  void fill(transaction& tx, int i) override { c.push_back(tx, i); }
  void change(transaction& tx, int i) override { i % 2 == 0 ? c.push_back(tx, i) : c.at(tx, to_size(i)) += 1; }
  void rival(transaction& tx, int j) override { c.push_back(tx, j); }
};

TEST_CASE("a large transaction on a vector takes linear steps and memory") {
  check_rows<vector_scene>({
      {"push_back", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push_back(tx, i); }},
      {"push_back and size", writes, [](auto& s, auto& tx, int i) { s.c.push_back(tx, i), use(s.c.size(tx)); }},
      {"push_back and read", writes | commutes,
       [](auto& s, auto& tx, int i) { s.c.push_back(tx, i), use(s.ro.at(tx, to_size(i))); }},
      {"pop_back", writes, [](auto& s, auto& tx, int) { s.c.pop_back(tx); }},
      {"push_back and pop_back", writes, [](auto& s, auto& tx, int i) { s.c.push_back(tx, i), s.c.pop_back(tx); }},
      {"insert(end())", writes, [](auto& s, auto& tx, int i) { s.c.insert(tx, s.ro.end(tx), number(i)); }},
      {"erase(prev(end()))", writes, [](auto& s, auto& tx, int) { s.c.erase(tx, s.last(tx)); }},
      {"resize", writes, [](auto& s, auto& tx, int) { s.c.resize(tx, s.c.size(tx) + 1); }},
      {"reserve and push_back", writes,
       [](auto& s, auto& tx, int i) { s.c.reserve(tx, s.c.size(tx) + 1), s.c.push_back(tx, i); }},
      {"operator[]", writes | commutes, [](auto& s, auto& tx, int i) { s.c.rw(tx)[to_size(s.shuffled(i))] += 1; }},
      {"at", reads | commutes, [](auto& s, auto& tx, int i) { use(s.ro.at(tx, to_size(s.shuffled(i)))); }},
      {"front and back", reads, [](auto& s, auto& tx, int) { use(s.ro.front(tx)), use(s.ro.back(tx)); }},
      {"++", reads, [](auto& s, auto& tx, int i) { s.step_forwards(tx, i); }},
      {"size and capacity", reads, [](auto& s, auto& tx, int) { use(s.c.size(tx)), use(s.c.capacity(tx)); }},
      {"empty", reads, [](auto& s, auto& tx, int) { use(s.c.empty(tx)); }},
      {"swap", writes, [](auto& s, auto& tx, int) { s.c.swap(tx, s.other); }},
      {"scan", reads | once, [](auto& s, auto& tx, int) { s.scan(tx); }},
      {"insert(begin())", writes | once, [](auto& s, auto& tx, int i) { s.c.insert(tx, s.ro.begin(tx), number(i)); }},
      {"erase_if", writes | once, [](auto& s, auto& tx, int) { s.c.erase_if(tx, is_positive); }},
      {"assign", writes | once, [](auto& s, auto& tx, int i) { s.c.assign(tx, to_size(s.n), number(i)); }},
      {"clear", writes | once, [](auto& s, auto& tx, int) { s.c.clear(tx); }},
  });
}

struct deque_scene final : container_scene<estm::deque<int>> {
  using container_scene::container_scene;

  void fill(transaction& tx, int i) override { c.push_back(tx, i); }
  void change(transaction& tx, int i) override { i % 2 == 0 ? c.push_front(tx, i) : void(c.at(tx, to_size(i)) += 1); }
  void rival(transaction& tx, int j) override { c.push_back(tx, j); }
};

TEST_CASE("a large transaction on a deque of plain elements takes linear steps and memory") {
  check_rows<deque_scene>({
      {"push_front", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push_front(tx, i); }},
      {"rotate", writes | commutes, [](auto& s, auto& tx, int i) { s.c.pop_front(tx), s.c.push_back(tx, i); }},
      {"operator[]", writes | commutes, [](auto& s, auto& tx, int i) { s.c.rw(tx)[to_size(s.shuffled(i))] += 1; }},
  });
}

struct list_scene final : container_scene<estm::list<number>> {
  using container_scene::container_scene;

  void fill(transaction& tx, int i) override {
    const position made = c.insert(tx, ro.end(tx), number(shuffled(i)));
    if (i == middle()) centre = made;
  }
  void change(transaction& tx, int i) override { i % 2 == 0 ? c.push_back(tx, i) : c.pop_front(tx); }
  void rival(transaction& tx, int j) override { c.insert(tx, centre, number(j)); }

  void splice_away_and_back(transaction& tx) {
    other.splice(tx, other.cend(tx), c);
    c.splice(tx, ro.end(tx), other);
  }

  position centre;
};

TEST_CASE("a large transaction on a list takes linear steps and memory") {
  check_rows<list_scene>({
      {"push_front", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push_front(tx, i); }},
      {"push_back", writes | commutes, [](auto& s, auto& tx, int i) { s.c.push_back(tx, i); }},
      {"pop_front", writes | commutes, [](auto& s, auto& tx, int) { s.c.pop_front(tx); }},
      {"pop_back", writes | commutes, [](auto& s, auto& tx, int) { s.c.pop_back(tx); }},
      {"pop_front and empty", writes | commutes, [](auto& s, auto& tx, int) { s.c.pop_front(tx), use(s.c.empty(tx)); }},
      {"insert", writes | commutes, [](auto& s, auto& tx, int i) { s.c.insert(tx, s.second(tx), number(i)); }},
      {"erase", writes | commutes, [](auto& s, auto& tx, int) { s.c.erase(tx, s.second(tx)); }},
      {"replace", writes | commutes,
       [](auto& s, auto& tx, int i) { s.step_forwards(tx, i), s.c.replace(tx, s.cursor, i); }},
      {"front and back", reads | commutes, [](auto& s, auto& tx, int) { use(s.ro.front(tx)), use(s.ro.back(tx)); }},
      {"++", reads | commutes, [](auto& s, auto& tx, int i) { s.step_forwards(tx, i); }},
      {"--", reads | commutes, [](auto& s, auto& tx, int i) { s.step_backwards(tx, i); }},
      {"size", reads, [](auto& s, auto& tx, int) { use(s.c.size(tx)); }},
      {"test_size", reads, [](auto& s, auto& tx, int) { use(s.c.test_size(tx, is_above_one)); }},
      {"empty", reads, [](auto& s, auto& tx, int) { use(s.c.empty(tx)); }},
      {"swap", writes, [](auto& s, auto& tx, int) { s.c.swap(tx, s.other); }},
      {"splice within", writes | commutes,
       [](auto& s, auto& tx, int) { s.c.splice(tx, s.ro.end(tx), s.c, s.ro.begin(tx)); }},
      {"splice one", writes | commutes,
       [](auto& s, auto& tx, int) { s.other.splice(tx, s.other.cend(tx), s.c, s.ro.begin(tx)); }},
      {"splice all", writes, [](auto& s, auto& tx, int) { s.splice_away_and_back(tx); }},
      {"sort and merge", writes | once,
       [](auto& s, auto& tx, int) { s.c.sort(tx), s.other.resize(tx, to_size(s.n)), s.c.merge(tx, s.other); }},
      {"reverse", writes | once, [](auto& s, auto& tx, int) { s.c.reverse(tx); }},
      {"unique", writes | once, [](auto& s, auto& tx, int) { s.c.unique(tx); }},
      {"remove_if", writes | once, [](auto& s, auto& tx, int) { s.c.remove_if(tx, is_positive); }},
      {"clear", writes | once, [](auto& s, auto& tx, int) { s.c.clear(tx); }},
  });
}

TEST_CASE("undone appends to a full vector cost what they do where there is room") {
  fresh_group data;
  estm::vector<int> c{data.group};
  estm::atomically(data.group, [&](transaction& tx) {
    while (c.size(tx) < 4000 || c.size(tx) != c.capacity(tx)) c.push_back(tx, 0);
  });
  const auto append_in_vain = [&] {
    transaction tx(data.group);
    tx.start();
    for (int i = 0; i != 500; ++i) {
      transaction child(tx);
      child.start();
      c.push_back(child, i);
      child.abort();
    }
  };
  const measurement full = measure({unlimited, unlimited}, append_in_vain);
  estm::atomically(data.group, [&](transaction& tx) { c.pop_back(tx); });
  const measurement roomy = measure({unlimited, unlimited}, append_in_vain);
  REQUIRE(full.failure + roomy.failure == "");
  CHECK(full.used.steps < 3 * roomy.used.steps);
}

TEST_CASE("erasing by value over and over in one transaction keeps no more memory than doing it once") {
  const auto peak = [](int calls) {
    fresh_group data;
    estm::vector<int> c{data.group};
    estm::atomically(data.group, [&](transaction& tx) {
      for (int i = 0; i != 20'000; ++i) c.push_back(tx, i);
    });
    const auto erase = [&](transaction& tx) {
      for (int i = 0; i != calls; ++i) estm::erase(c.rw(tx), i);
    };
    return measure({unlimited, unlimited}, [&] { estm::atomically(data.group, erase); }).used.bytes;
  };
  CHECK(peak(20) < 2 * peak(1));
}

// The size of an array is fixed at compile time, so it is their number that grows.
struct array_scene final : scene {
  static constexpr int width = 4;
  using array = estm::array<number, width>;
  using scene::scene;

  array& holder(int i) { return arrays[to_size(i / width)]; }

  void fill(transaction& /*tx*/, int i) override {
    if (i % width == 0) arrays.emplace_back(group);
  }
  void change(transaction& tx, int i) override { holder(n + i).at(tx, to_size(i % width)) += 1; }
  void rival(transaction& tx, int /*j*/) override { holder(size() - 1).back(tx) += 1; }

  std::deque<array> arrays;
};

TEST_CASE("a large transaction on arrays takes linear steps and memory") {
  check_rows<array_scene>({
      {"operator[]", writes | commutes,
       [](auto& s, auto& tx, int i) { s.holder(i).rw(tx)[to_size(i % s.width)] += 1; }},
      {"at", reads | commutes, [](auto& s, auto& tx, int i) { use(s.holder(i).ro(tx).at(to_size(i % s.width))); }},
      {"fill", writes | commutes, [](auto& s, auto& tx, int i) { s.holder(i).fill(tx, i); }},
      {"swap", writes | commutes, [](auto& s, auto& tx, int i) { s.holder(i).swap(tx, s.holder(s.shuffled(i))); }},
  });
}

}  // namespace

}  // namespace test::cost
