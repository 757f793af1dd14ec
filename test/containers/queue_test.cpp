#include "containers/twin.hpp"
#include "support/engine.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <functional>
#include <future>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

using estm::capacity;
using estm::priority_queue;
using estm::queue;
using estm::transaction;
using test::committed;
using test::committed_numbers;
using test::group;
using test::numbers;
using test::refused;

namespace {

// The members that both queues have, on a sequence in the order of coming out.
template <class T, class Compare>
struct model_queue : std::deque<T> {
  void push(const T& value) {
    const auto comes_later = [&](const T& each) { return Compare()(each, value); };
    this->insert(std::find_if(this->begin(), this->end(), comes_later), value);
  }
  void emplace(const T& value) { push(value); }
  bool try_push(const T& value) { return push(value), true; }
  void push_range(const std::vector<T>& values) {
    for (const T& each : values) push(each);
  }

  void discard() { this->pop_front(); }
  T pop() {
    T first = this->front();
    discard();
    return first;
  }
  std::optional<T> try_pop() { return this->empty() ? std::nullopt : std::optional(pop()); }
  std::deque<T> drain() { return std::exchange(*this, {}); }
};

struct no_priority {
  bool operator()(int /*a*/, int /*b*/) const { return false; }
};

template <class T>
struct model_priority_queue : model_queue<T, test::by_tens> {
  [[nodiscard]] const T& top() const { return this->front(); }
};

// Runs `sleeper` on another thread, and `waker` once that sleeps. Passes on the sleeper's exception.
void run_asleep(const std::function<void(transaction&)>& sleeper, const std::function<void(transaction&)>& waker) {
  auto result = std::async(std::launch::async, [&] { estm::atomically(group(), sleeper); });
  test::wait_for_sleepers(group());
  estm::atomically(group(), waker);
  result.get();
}

}  // namespace

TEST_CASE("a queue behaves as its model") {
  test::check_against_twin<estm::queue<int>, model_queue<int, no_priority>>();
}

TEMPLATE_TEST_CASE("a priority_queue behaves as its model, ties included", "", int, std::string) {
  test::check_against_twin<estm::priority_queue<TestType, test::by_tens>, model_priority_queue<TestType>>();
}

TEST_CASE("a queue of capacity 4 that is popped and drained takes exactly four pushes again") {
  queue<int> bounded(group(), capacity{4});
  committed([&](transaction& tx) { bounded.push_range(tx, numbers{1, 2, 3}); });
  committed([&](transaction& tx) { CHECK(bounded.pop(tx) == 1); });
  committed([&](transaction& tx) { CHECK(bounded.drain(tx) == numbers{2, 3}); });
  committed([&](transaction& tx) { CHECK(bounded.size(tx) == 0); });
  for (int i = 0; i != 6; ++i) committed([&](transaction& tx) { CHECK(bounded.try_push(tx, i) == (i < 4)); });
  CHECK(committed_numbers(bounded) == numbers{0, 1, 2, 3});
}

TEST_CASE("pushes commute with pops, with each other and with a changed front, across the ends of chunks",
          "[commuting]") {
  queue<test::wide> line{group()};
  test::fill(line, 2);
  for (int round = 0; round != 9; ++round) {
    transaction pushing(group());
    transaction popping(group());
    pushing.start();
    popping.start();
    line.push(pushing, -1);
    test::wide& last = line.back(pushing);
    CHECK(line.pop(popping).value == 2 * round);
    line.front(popping).value += 100;
    committed([&](transaction& tx) { line.push(tx, (2 * round) + 2); });
    CHECK(popping.try_commit());
    last.value = (2 * round) + 3;
    CHECK(pushing.try_commit());
    committed([&](transaction& tx) { CHECK(line.pop(tx).value == (2 * round) + 101); });
  }
  CHECK(committed_numbers(line) == numbers{18, 19});
}

TEST_CASE("a nested block's change to an element that its parent pushed is undone") {
  queue<int> line{group()};
  estm::atomically(group(), [&](transaction& tx) {
    line.push(tx, 1);
    test::undone(group(), [&](transaction& inner) { line.back(inner) = 2, line.push(inner, 3), line.pop(inner); });
    line.push(tx, 4);
  });
  CHECK(committed_numbers(line) == numbers{1, 4});
}

TEST_CASE("a range waits for room for all of it, and one above the capacity is refused") {
  queue<int> bounded(group(), capacity{4});
  test::fill(bounded, 2);
  committed([&](transaction& tx) { CHECK(refused("capacity", [&] { bounded.push_range(tx, numbers(5)); })); });
  run_asleep([&](transaction& tx) { bounded.push_range(tx, numbers{7, 8, 9}); },
             [&](transaction& tx) { CHECK((bounded.size(tx) == 2 && bounded.pop(tx) == 0)); });
  CHECK(committed_numbers(bounded) == numbers{1, 7, 8, 9});
  CHECK(refused("capacity 0", [] { const queue<int> useless(group(), capacity{0}); }));
}

TEST_CASE("100 items of equal priority come out once each and oldest first, with undone pops in between") {
  priority_queue<int, no_priority> equals{group()};
  for (int i = 0; i != 100; ++i) committed([&](transaction& tx) { equals.push(tx, i); });
  for (int i = 0; i != 100; ++i) {
    test::aborted([&](transaction& tx) { equals.pop(tx); });
    committed([&](transaction& tx) {
      std::ignore = test::numbers_in(tx, equals);
      CHECK(equals.pop(tx) == i);
    });
  }
  CHECK(committed_numbers(equals).empty());
}

TEMPLATE_TEST_CASE("a pop waits for a push", "", queue<int>, (priority_queue<int, test::by_tens>)) {
  TestType waiting{group()};
  int popped = 0;
  run_asleep([&](transaction& tx) { popped = waiting.pop(tx); }, [&](transaction& tx) { waiting.push(tx, 7); });
  CHECK(popped == 7);
}

TEST_CASE("closing a queue wakes those who wait, ends pushing, and leaves the elements to be popped") {
  queue<int> empty{group()};
  queue<int> full(group(), capacity{1});
  test::fill(full, 1);
  CHECK_THROWS_AS(run_asleep([&](transaction& tx) { empty.pop(tx); }, [&](transaction& tx) { empty.close(tx); }),
                  estm::queue_closed);
  CHECK_THROWS_AS(run_asleep([&](transaction& tx) { full.push(tx, 1); }, [&](transaction& tx) { full.close(tx); }),
                  estm::queue_closed);
  committed([&](transaction& tx) {
    full.close(tx);
    CHECK(full.pop(tx) == 0);
    CHECK_THROWS_AS(full.try_push(tx, 1), estm::queue_closed);
    CHECK_THROWS_AS(full.push_range(tx, numbers{1}), estm::queue_closed);
    CHECK_THROWS_AS(full.discard(tx), estm::queue_closed);
    CHECK((!full.try_pop(tx) && full.drain(tx).empty()));
  });
}

TEST_CASE("a queue holds move-only elements, and a try_push that fails leaves its value alone") {
  queue<std::unique_ptr<int>> owners(group(), capacity{1});
  committed([&](transaction& tx) {
    CHECK(refused("empty", [&] { std::ignore = owners.ro(tx).front(); }));
    CHECK(refused("empty", [&] { std::ignore = owners.ro(tx).back(); }));
    owners.push(tx, std::make_unique<int>(1));
    auto second = std::make_unique<int>(2);
    CHECK_FALSE(owners.try_push(tx, std::move(second)));
    owners.discard(tx);
    owners.push(tx, std::move(second));  // NOLINT(bugprone-use-after-move): try_push left it alone.
  });
  committed([&](transaction& tx) { CHECK(*owners.ro(tx).front() == 2); });
}

TEST_CASE("through a small queue and a priority_queue, threads pass each item once and in its producer's order") {
  const int each = test::effort(1000);
  queue<int> line(group(), capacity{3});
  priority_queue<int, no_priority> sorted{group()};
  std::array<numbers, 2> received;
  test::in_parallel(6, [&](int thread) {
    const int side = thread % 2;
    for (int i = 0; i != each; ++i) {
      if (thread < 2) {
        estm::atomically(group(), [&](transaction& tx) { line.push(tx, (side * each) + i); });
      } else if (thread < 4) {
        estm::atomically(group(), [&](transaction& tx) { sorted.push(tx, line.pop(tx)); });
      } else {
        const int item = estm::atomically(group(), [&](transaction& tx) { return sorted.pop(tx); });
        received.at(static_cast<std::size_t>(side)).push_back(item);
      }
    }
  });
  numbers all;
  for (numbers& items : received) {
    std::ranges::stable_partition(items, [&](int item) { return item < each; });
    std::ranges::copy(items, std::back_inserter(all));
    CHECK(std::ranges::is_sorted(items));
  }
  std::ranges::sort(all);
  CHECK((all.front() == 0 && all.back() == (2 * each) - 1 && std::ranges::adjacent_find(all) == all.end()));
}
