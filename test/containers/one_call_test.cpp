// The operations that are blocks of their own.

#include "containers/twin.hpp"
#include "support/engine.hpp"

#include <estm/counter.hpp>
#include <estm/parcel.hpp>

#include <future>
#include <memory>
#include <string>
#include <thread>
#include <tuple>
#include <utility>
#include <vector>

using estm::transaction;
using test::committed;
using test::group;

namespace {

using owned_int = std::unique_ptr<int>;

}  // namespace

TEMPLATE_TEST_CASE("a closed queue wakes its sleepers, refuses pushes and gives up what it has", "", estm::queue<int>,
                   estm::priority_queue<int>) {
  TestType idle{group()};
  auto sleeper = std::async(std::launch::async, [&] { return idle.pop(); });
  test::wait_for_sleepers(group());
  idle.close();
  CHECK_THROWS_AS(sleeper.get(), estm::queue_closed);

  TestType busy{group()};
  busy.push(2);
  CHECK(busy.try_push(1));
  test::undone(group(), [&](transaction& /*tx*/) { busy.push(3), busy.close(); });
  committed([&](transaction& tx) { CHECK_FALSE(busy.ro(tx).closed()); });
  busy.close();
  CHECK_THROWS_AS(busy.push(4), estm::queue_closed);
  CHECK_THROWS_AS(busy.try_push(4), estm::queue_closed);
  committed([&](transaction& tx) { CHECK_THROWS_AS(busy.push_range(tx, std::vector{4}), estm::queue_closed); });
  CHECK((busy.pop() == 2 && busy.try_pop() == 1 && !busy.try_pop()));
  CHECK_THROWS_AS(busy.pop(), estm::queue_closed);
}

TEST_CASE("a push that is refused leaves a move-only value with the caller") {
  estm::queue<owned_int> owners{group(), estm::capacity{1}};
  estm::queue<estm::parcel<owned_int>> parcels{group(), estm::capacity{1}};
  owners.push(std::make_unique<int>(1));
  CHECK(parcels.try_push(std::make_unique<int>(1)));
  auto mine = std::make_unique<int>(2);
  CHECK((!owners.try_push(std::move(mine)) && mine != nullptr));
  CHECK((!parcels.try_push(std::move(mine)) && mine != nullptr));
  owners.close();
  CHECK_THROWS_AS(owners.push(std::move(mine)), estm::queue_closed);
  CHECK(mine != nullptr);
  committed([&](transaction& tx) { CHECK(*owners.ro(tx).front() == 1); });
  CHECK(*parcels.pop().release() == 1);
}

TEST_CASE("move-only values arrive once each, however often their blocks run") {
  constexpr int each = 200;
  estm::queue<estm::parcel<owned_int>> jobs{group(), estm::capacity{2}};
  estm::counter<long> sum{group()};
  const auto consume = [&] {
    for (int i = 0; i != each; ++i) sum.add(*jobs.pop().release());
  };
  std::thread pusher([&] {
    for (int i = 1; i <= each; ++i) jobs.push(std::make_unique<int>(i));
  });
  std::thread first(consume);
  std::thread second(consume);
  for (int i = 1; i <= each; ++i) {
    for (auto mine = std::make_unique<int>(i); !jobs.try_push(std::move(mine));) std::this_thread::yield();
  }
  pusher.join(), first.join(), second.join();
  CHECK(sum.load() == long{each} * (each + 1));
}

TEST_CASE("a parcel that a block moves is whole when the block runs again") {
  estm::queue<estm::parcel<owned_int>> jobs{group()};
  estm::parcel next(std::make_unique<int>(7));
  int runs = 0;
  estm::atomically(group(), [&](transaction& tx) {
    jobs.push(tx, std::move(next));
    if (++runs == 1) throw estm::abort_exception();
  });
  CHECK((runs == 2 && *jobs.pop().release() == 7 && !jobs.try_pop()));
}

TEST_CASE("an element that was pushed in one call is destroyed once, whatever becomes of it") {
  const auto token = std::make_shared<int>();
  {
    estm::priority_queue<std::shared_ptr<int>> sorted{group()};
    for (int i = 0; i != 3; ++i) sorted.push(token);
    test::undone(group(), [&](transaction& /*tx*/) { sorted.push(token); });
    CHECK(sorted.pop() == token);
    sorted.close();
    CHECK_THROWS_AS(sorted.push(token), estm::queue_closed);
  }
  group().synchronize();
  CHECK(token.use_count() == 1);
}
