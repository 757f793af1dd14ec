#include "support/catch.hpp"
#include "support/engine.hpp"

#include <estm/detail/attempt/snapshot.hpp>

#include <array>
#include <deque>
#include <tuple>

using estm::transaction;
using estm::var;

TEST_CASE("a snapshot gives the newest version of its time, and follows a long chain once") {
  using namespace estm::detail;
  std::array<version, 20> chain{};
  for (stamp time = 1; time != chain.size(); ++time) chain.at(time) = {time, &chain.at(time - 1)};
  const handle object(1, &chain.back(), 0);
  snapshot view;
  view.take(3, 1);
  CHECK(view.try_newest(object) == nullptr);
  CHECK_FALSE(view.is_behind());
  CHECK(view.version_of(object, object.load()) == &chain[3]);
  CHECK(view.is_behind());

  chain[10].previous = nullptr;
  CHECK(view.version_of(object, object.load()) == &chain[3]);

  snapshot later;
  later.take(15, 1);
  view.exchange(later);
  CHECK(view.version_of(object, object.load()) == &chain[15]);
}

TEST_CASE("under every protocol a first attempt sees what its thread has just committed, even after it has lost") {
  using estm::protocol;
  estm::transaction_group group(
      GENERATE(protocol::multiversion, protocol::norec, protocol::mvto, protocol::sgt, protocol::tl2));
  var<int> contested{group, 0};
  var<int> own{group, 0};
  for (int round = 1; round != 5; ++round) {
    own.store(round);
    bool first = true;
    estm::atomically(group, [&](transaction& tx) {
      const int before = contested.get(tx);
      if (std::exchange(first, false)) test::store_elsewhere(contested, before + 1);
      CHECK(own.get(tx) == round);
      CHECK(own.test(tx, [round](int value) { return value == round; }));
    });
  }
}

TEST_CASE("a lost attempt that is handed an object from a later commit runs again") {
  estm::transaction_group group;
  var<int> x{group, 0};
  estm::shared<int>* copy = nullptr;
  int runs = 0;
  const bool agree = estm::atomically(group, [&](transaction& tx) {
    const int seen = x.get(tx);
    if (++runs == 1) {
      transaction other(group);
      other.start();
      copy = estm::shared<int>::construct(other, ++x.openRW(other));
      other.commit();
    }
    return copy->openRO(tx) == seen;
  });
  CHECK((agree && runs == 2));
  estm::atomically(group, [&](transaction& tx) { copy->destroy(tx); });
}

TEST_CASE("a long transaction goes on following commits that it does not mind, for as long as its reads need it") {
  constexpr int steps = 400;
  estm::transaction_group group;
  estm::set<int> keys{group};
  std::deque<var<int>> fresh;
  for (int i = 0; i != steps; ++i) fresh.emplace_back(group, 0);
  transaction tx(group);
  tx.start();
  int seen = 0;
  for (int i = 0; var<int> & each : fresh) {
    keys.insert(tx, i++);
    estm::atomically(group, [&](transaction& rival) {
      keys.insert(rival, i++);
      each.set(rival, 1);
    });
    seen += each.get(tx);
  }
  CHECK(seen == steps);
  CHECK(tx.try_commit());
}
