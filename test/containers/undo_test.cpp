// Undoing a nested block is complete at once, and nothing that it inserted is compared again.

#include "support/catch.hpp"
#include "support/containers.hpp"

#include <array>
#include <cstddef>
#include <iterator>
#include <tuple>
#include <vector>

namespace {

using estm::transaction;
using test::committed;
using test::group;

struct ranked {
  int rank = 0;
  bool gone = false;
};

struct by_rank {
  static inline int calls = 0;
  static inline int calls_on_gone = 0;

  bool operator()(const ranked* a, const ranked* b) const {
    ++calls;
    calls_on_gone += a->gone || b->gone ? 1 : 0;
    return a->rank < b->rank;
  }
};

// Each item's rank is its index. The containers start with the multiples of ten.
struct ranks {
  ranks() {
    for (int rank = 0; ranked & each : items) each.rank = rank++;
    committed([&](transaction& tx) {
      for (std::size_t rank = 0; rank != items.size(); rank += 10) {
        set.insert(tx, &items.at(rank));
        queue.push(tx, &items.at(rank));
      }
    });
    by_rank::calls_on_gone = 0;
  }

  template <estm::transaction_body Body>
  void undo(Body body) {
    transaction child(outer);
    child.start();
    body(child);
    const int before = by_rank::calls;
    child.abort();
    CHECK(by_rank::calls == before);
  }

  std::array<ranked, 200> items;
  test::tiny_set<const ranked*, by_rank> set{group()};
  estm::priority_queue<const ranked*, by_rank> queue{group()};
  transaction outer{group()};
};

}  // namespace

TEST_CASE_METHOD(ranks, "an undone insertion guards the gap that it looked at, with no use of its key", "[commuting]") {
  const std::size_t rival = GENERATE(41U, 55U, 61U, 25U, 101U);
  outer.start();
  set.insert(outer, &items[195]);
  undo([&](transaction& child) {
    for (const std::size_t rank : {54U, 52U, 56U, 53U}) set.insert(child, &items.at(rank));
    const auto view = set.ro(child);
    CHECK((*std::next(view.find(&items[52]), 3))->rank == 56);
    CHECK((*std::prev(view.find(&items[54])))->rank == 53);
  });
  for (const std::size_t rank : {52U, 53U, 54U, 56U}) items.at(rank).gone = true;
  committed([&](transaction& tx) { set.insert(tx, &items.at(rival)); });
  CHECK(outer.try_commit() == (rival != 55));
  CHECK(by_rank::calls_on_gone == 0);
}

TEST_CASE_METHOD(ranks, "an undone push that was the top is not compared again", "[commuting]") {
  const std::size_t rival = GENERATE(185U, 199U);
  outer.start();
  queue.push(outer, &items[1]);
  undo([&](transaction& child) {
    queue.push(child, &items[195]);
    CHECK(queue.top(child) == &items[195]);
  });
  items[195].gone = true;
  committed([&](transaction& tx) { queue.push(tx, &items.at(rival)); });
  CHECK(outer.try_commit() == (rival == 185));
  CHECK(by_rank::calls_on_gone == 0);
}

TEST_CASE_METHOD(ranks, "a block is undone at once even if its draft was made again meanwhile", "[commuting]") {
  outer.start();
  set.insert(outer, &items[11]);
  undo([&](transaction& child) {
    set.insert(child, &items[12]);
    committed([&](transaction& tx) { set.insert(tx, &items[1]), set.insert(tx, &items[101]); });
    CHECK(set.contains(child, &items[101]));
    set.erase(child, &items[20]);
  });
  const int before = by_rank::calls;
  std::vector<int> first;
  for (auto it = set.ro(outer).begin(); first.size() != 5; ++it) first.push_back((*it)->rank);
  CHECK(first == std::vector{0, 1, 10, 11, 20});
  CHECK(by_rank::calls == before);
}

TEST_CASE("an undone reserve or shrink_to_fit leaves the capacity as it was") {
  estm::vector<int> values{group()};
  committed([&](transaction& tx) {
    values.push_back(tx, 1);
    values.reserve(tx, 200);
    const std::size_t before = values.capacity(tx);
    for (const bool grows : {true, false}) {
      transaction child(tx);
      child.start();
      grows ? values.reserve(child, 5000) : values.shrink_to_fit(child);
      CHECK(values.capacity(child) != before);
      child.abort();
      CHECK(values.capacity(tx) == before);
    }
  });
}

TEST_CASE("a reserve that finds room is not outdone by another's shrink_to_fit", "[commuting][reads_on]") {
  estm::vector<int> values{group()};
  committed([&](transaction& tx) { values.reserve(tx, 400); });
  transaction tx(group());
  tx.start();
  values.reserve(tx, 300);
  committed([&](transaction& other) { values.shrink_to_fit(other); });
  CHECK(values.capacity(tx) >= 300);
}
