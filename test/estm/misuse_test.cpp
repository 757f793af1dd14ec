// Guarantee 8.

#include "support/catch.hpp"
#include "support/engine.hpp"

#include <memory>
#include <string>

using estm::transaction;
using estm::var;
using test::refused;

namespace {

template <estm::transaction_body Body>
bool refused_in_block(const std::string& words, Body body) {
  return refused(words, [&] { estm::atomically(body); });
}

}  // namespace

TEST_CASE("a transaction that is not running is refused") {
  var<int> x{0};
  transaction tx;
  CHECK(refused("not running", [&] { return x.get(tx); }));
  CHECK(refused("not running", [&] { tx.commit(); }));
  CHECK(refused("not running", [&] { tx.retry(); }));
  CHECK(refused("not running", [&] { transaction(tx).start(); }));
  tx.start();
  CHECK(refused("running transaction", [&] { tx.start(); }));
  tx.commit();
  CHECK(refused("not running", [&] { x.set(tx, 1); }));
}

TEST_CASE("a parent is refused while its hand-started child runs") {
  var<int> x{0};
  estm::atomically([&](transaction& outer) {
    estm::atomically([&](transaction& parent) {
      transaction child(parent);
      child.start();
      CHECK(refused("child", [&] { x.set(parent, 1); }));
      CHECK(refused("child", [&] { return x.get(outer); }));
      child.commit();
      x.set(outer, 2);
    });
  });
  CHECK(x.load() == 2);
}

TEST_CASE("a block that ends with its child still running commits nothing") {
  var<int> x{0};
  std::unique_ptr<transaction> child;
  CHECK(refused_in_block("child", [&](transaction& tx) {
    x.set(tx, 1);
    child = std::make_unique<transaction>(tx);
    child->start();
  }));
  CHECK_FALSE(child->active());
  CHECK(x.load() == 0);
}

TEST_CASE("a block's transaction cannot be ended by hand") {
  CHECK(refused_in_block("its own", [](transaction& tx) { tx.commit(); }));
  CHECK(refused_in_block("its own", [](transaction& tx) { tx.abort(); }));
  CHECK(refused_in_block("its own", [](transaction& tx) { tx.reset(); }));
}

TEST_CASE("data of another group is refused, even of one that is gone") {
  auto other = std::make_unique<estm::transaction_group>();
  var<int> x{*other, 0};
  CHECK(refused_in_block("another", [&](transaction& tx) { return x.get(tx); }));
  CHECK(refused_in_block("another", [&](transaction& tx) { x.set(tx, 1); }));
  other.reset();
  estm::transaction_group successor;
  CHECK(refused("another", [&] { estm::atomically(successor, [&](transaction& tx) { return x.get(tx); }); }));
}

TEST_CASE("retry with nothing to wait on is refused") {
  CHECK(refused_in_block("nothing to wait on", [](transaction& tx) { estm::retry(tx); }));
  CHECK(refused_in_block("nothing to wait on", [](transaction& tx) {
    if (estm::shared<int>::construct(tx)->openRO(tx) == 0) estm::retry(tx);
  }));
}

TEST_CASE("read_only refuses writes and retry, nested or not") {
  var<int> x{0};
  const bool nested = GENERATE(false, true);
  const auto refuses = [&](auto body) {
    const auto run = [&] { estm::read_only(body); };
    return nested ? refused_in_block("read_only", [&](transaction&) { run(); }) : refused("read_only", run);
  };
  CHECK(refuses([&](transaction& tx) { x.openRW(tx); }));
  CHECK(refuses([&](transaction&) { x.store(1); }));
  CHECK(refuses([&](transaction& tx) { return estm::shared<int>::construct(tx); }));
  CHECK(refuses([&](transaction& tx) { estm::retry(tx); }));
  CHECK(refuses([&](transaction&) { throw estm::retry_exception{}; }));
}

TEST_CASE("an object is refused after its own transaction destroyed it") {
  transaction tx;
  tx.start();
  auto* object = estm::shared<int>::construct(tx);
  tx.commit();
  tx.start();
  object->destroy(tx);
  CHECK(refused("destroyed", [&] { return object->openRO(tx); }));
  CHECK(refused("destroyed", [&] { object->openRW(tx); }));
  CHECK(refused("destroyed", [&] { object->destroy(tx); }));
  CHECK(tx.try_commit());
}

TEST_CASE("synchronize refuses to wait for the caller's own transaction") {
  const auto synchronize = [] { estm::default_group().synchronize(); };
  CHECK(refused_in_block("synchronize", [&](transaction&) { synchronize(); }));
  transaction tx;
  tx.start();
  CHECK(refused("synchronize", synchronize));
}
