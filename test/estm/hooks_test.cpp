#include "support/catch.hpp"
#include "support/engine.hpp"

#include <memory>
#include <stdexcept>
#include <string>

using estm::transaction;
using estm::var;

namespace {

struct hooked {
  estm::transaction_group group;
  var<int> x{group, 0};
  std::string ran;

  // On commit appends `name`, and on abort the same in lower case.
  void hook(transaction& tx, char name) {
    tx.on_commit([this, name] { ran += name; });
    tx.on_abort([this, name] { ran += static_cast<char>(name - 'A' + 'a'); });
  }
};

}  // namespace

TEST_CASE_METHOD(hooked, "hooks follow nested rollback, and run in order after the outer commit") {
  estm::atomically(group, [&](transaction& tx) {
    hook(tx, 'A');
    test::undone(group, [&](transaction&) { estm::atomically(group, [&](transaction& inner) { hook(inner, 'B'); }); });
    estm::atomically(group, [&](transaction& inner) { hook(inner, 'C'); });
    CHECK(ran.empty());
  });
  CHECK(ran == "AbC");
}

TEST_CASE_METHOD(hooked, "a commit hook's exception leaves the commit and the other hooks alone") {
  const bool asks_for_rerun = GENERATE(false, true);
  const auto body = [&](transaction& tx) {
    ++x.openRW(tx);
    hook(tx, 'A');
    tx.on_commit([&] { asks_for_rerun ? throw estm::abort_exception{} : throw std::runtime_error("second"); });
    hook(tx, 'C');
  };
  CHECK_THROWS(estm::atomically(group, body));
  CHECK(ran == "AC");
  CHECK(x.load() == 1);
}

TEST_CASE_METHOD(hooked, "abort hooks run for a conflict, a retry, an exception and a transaction that is dropped") {
  char name = 'A';
  estm::atomically(group, [&](transaction& tx) {
    hook(tx, name++);
    const int seen = x.openRW(tx);
    if (seen == 0) test::store_elsewhere(x, 1);
    if (seen != 1) return;
    tx.on_abort([&] { x.store(2); });
    estm::retry(tx);
  });
  test::undone(group, [&](transaction& tx) { hook(tx, 'D'); });
  {
    transaction dropped(group);
    dropped.start();
    hook(dropped, 'E');
  }
  CHECK(ran == "abCde");
}

TEST_CASE_METHOD(hooked, "a hook may be move-only, sees the commit, and may run transactions with hooks") {
  estm::atomically(group, [&](transaction& tx) {
    x.set(tx, 1);
    tx.on_commit([&, step = std::make_unique<int>(10)] {
      CHECK_FALSE(tx.active());
      estm::atomically(group, [&](transaction& later) {
        x.openRW(later) += *step;
        hook(later, 'B');
      });
    });
    hook(tx, 'C');
  });
  CHECK(x.load() == 11);
  CHECK(ran == "BC");
}

TEST_CASE_METHOD(hooked, "an abort hook's exception gives way to the one that ended the block") {
  const auto body = [&](transaction& tx) {
    tx.on_abort([] { throw std::logic_error("hook"); });
    hook(tx, 'A');
    throw std::runtime_error("body");
  };
  CHECK_THROWS_AS(estm::atomically(group, body), std::runtime_error);
  CHECK(ran == "a");
}
