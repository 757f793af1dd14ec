#include "process/posix_thread.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"

#include <array>
#include <memory>
#include <optional>
#include <vector>

using estm::transaction;

namespace {

struct large {
  void operator+=(const large& other) noexcept { words[0] += other.words[0]; }
  bool operator<(const large& other) const { return words[0] < other.words[0]; }

  std::array<int, test::posix_thread::stack_size / 2> words{};
};

}  // namespace

TEST_CASE("no operation puts an element on a stack of half its size") {
  const auto one = std::make_unique<large>();
  one->words[0] = 1;
  const auto first_word = [](auto make) { return std::unique_ptr<large>(new large(make()))->words[0]; };
  std::vector<int> seen;
  const test::posix_thread small([&] {
    estm::transaction_group group;
    estm::var<large> x{group};
    estm::var<int> limit{group, 9};
    estm::counter<large> sum{group};
    estm::vector<large> vector(group, 2);
    estm::map<large, large> map{group};
    estm::queue<large> queue{group};
    estm::list<large> list(group, 1);
    estm::deque<large> deque(group, 1);
    estm::array<large, 2> array{group};
    estm::priority_queue<large> heap{group};
    estm::unordered_map<int, large> table{group};
    x.store(*one);
    estm::atomically(group, [&](transaction& tx) {
      x.add(tx, *one);
      sum.add(tx, *one);
      sum.add(tx, *one);
      seen.push_back(estm::test(tx, [](const large& a, int b) { return a.words[0] < b; }, x, limit));
      seen.push_back(sum.test(tx, [](const large& a) { return a.words[0] == 2; }));
      x.set(tx, *one);
      test::undone(group, [&](transaction& inner) { x.openRW(inner).words[0] = 5; });
      vector.replace(tx, vector.cbegin(tx), *one);
      vector.replace(tx, vector.cbegin(tx), *one);
      for (int i = 0; i != 2; ++i) map.insert_or_assign(tx, *one, *one);
      for (int i = 0; i != 2; ++i) queue.push(tx, *one);
      list.push_front(tx, *one);
      deque.push_front(tx, *one);
      array.fill(tx, *one);
      heap.push(tx, *one);
      for (int i = 0; i != 2; ++i) table.add(tx, 0, *one);
      seen.push_back(table.test(tx, 0, [](const large& a) { return a.words[0] == 2; }));
      seen.push_back(list.front(tx).words[0] + deque.front(tx).words[0] + array.back(tx).words[0] +
                     heap.drain(tx)[0].words[0]);
    });
    seen.push_back(first_word([&] { return x.load(); }));
    seen.push_back(first_word([&] { return sum.load(); }));
    seen.push_back(first_word([&] { return estm::atomically(group, [&](transaction& tx) { return queue.pop(tx); }); }));
    seen.push_back(std::unique_ptr<std::optional<large>>(new std::optional(queue.try_pop()))->value().words[0]);
  });
  CHECK_FALSE(small.join());
  CHECK(seen == std::vector{1, 1, 1, 4, 1, 2, 1, 1});
}
