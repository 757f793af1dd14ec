#include "history/settings.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"

#include <estm/snapshot.hpp>
#include <estm/var.hpp>

#include <atomic>
#include <memory>
#include <optional>
#include <thread>
#include <utility>

using estm::transaction;
using test::refused;

TEST_CASE("a snapshot shows one state to every read, on any thread, or its protocol refuses it") {
  for (const test::protocol& rules : test::protocols) {
    INFO(rules.name);
    const auto group = rules.make_group();
    if (!test::offers_snapshots(rules.id)) {
      CHECK(refused("offers no snapshot", [&] { const estm::snapshot none(*group); }));
      continue;
    }
    estm::var<std::shared_ptr<int>> x{*group};
    x.store(std::make_shared<int>(7));
    const estm::snapshot then(*group);
    std::atomic<int> wrong{0};
    test::in_parallel(3, [&](int number) {
      for (int i = 0; i != 500; ++i) {
        if (number == 0) x.store(std::make_shared<int>(-i));
        wrong += then.read([&](transaction& tx) { return *x.openRO(tx); }) != 7 ? 1 : 0;
      }
    });
    CHECK((wrong == 0 && *x.load() == -499));
  }
}

TEST_CASE("a snapshot's read joins no block, is joined by those inside it, and cannot write or wait") {
  estm::transaction_group group;
  estm::var<int> x{group, 1};
  const estm::snapshot then(group);
  x.store(2);
  estm::atomically(group, [&](transaction& tx) {
    x.set(tx, 3);
    CHECK(then.read([&](transaction& /*past*/) { return x.load(); }) == 1);
    CHECK(estm::snapshot(group).read([&](transaction& past) { return x.get(past); }) == 2);
    CHECK(x.load() == 3);
  });
  int runs = 0;
  CHECK(then.read([&](transaction& tx) { return ++runs == 1 ? throw estm::abort_exception() : x.get(tx); }) == 1);
  CHECK(refused("read_only", [&] { then.read([&](transaction& tx) { x.set(tx, 4); }); }));
  CHECK(refused("read_only", [&] { then.read([](transaction& tx) { estm::retry(tx); }); }));
}

TEST_CASE("a snapshot holds garbage back until it ends, and synchronize refuses those who may hold it") {
  estm::transaction_group group;
  const auto token = std::make_shared<int>();
  estm::var<std::shared_ptr<int>> x{group, token};
  const auto is_refused = [&] { return refused("wait for a snapshot", [&] { group.synchronize(); }); };
  const auto look = [&](transaction& tx) { return x.get(tx) == token; };
  estm::snapshot first(group);
  for (int i = 0; i != 200; ++i) x.store(nullptr);
  CHECK(is_refused());

  std::optional<estm::snapshot> second(std::move(first));
  CHECK((token.use_count() == 2 && is_refused()));
  CHECK(refused("after a move", [&] { first.read(look); }));
  bool reader_is_refused = false;
  test::elsewhere([&] { reader_is_refused = second->read(look) && is_refused(); });
  CHECK(reader_is_refused);

  std::thread stranger([&] { group.synchronize(); });
  CHECK(second->read(look));
  second.reset();
  stranger.join();
  CHECK(token.use_count() == 1);
}
