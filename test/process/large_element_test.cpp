#include "process/posix_thread.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"

#include <array>
#include <memory>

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
      queue.push(tx, *one);
    });
    seen.push_back(first_word([&] { return x.load(); }));
    seen.push_back(first_word([&] { return sum.load(); }));
    seen.push_back(first_word([&] { return estm::atomically(group, [&](transaction& tx) { return queue.pop(tx); }); }));
  });
  CHECK_FALSE(small.join());
  CHECK(seen == std::vector{1, 1, 1, 2, 1});
}
