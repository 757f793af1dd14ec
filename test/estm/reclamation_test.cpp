// Guarantees 6 and 7: when objects are destroyed, and the absence of limits.

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/tracked.hpp"

#include <algorithm>
#include <atomic>
#include <deque>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

using estm::transaction;
using estm::var;
using test::tracked;

namespace {

struct counting {
  counting() {
    estm::default_group().synchronize();
    before = tracked::live;
  }
  [[nodiscard]] long live() const { return tracked::live - before; }

  long before = 0;
  estm::transaction_group group;
};

// Runs a function when the last copy is destroyed.
std::shared_ptr<void> on_destruction(std::function<void()> action) {
  return {nullptr, [run = std::move(action)](void* /*nothing*/) { run(); }};
}

// A composed type in the thesis's style: bare handles, freed by destroy().
struct handmade {
  explicit handmade(transaction& tx) : part(estm::shared<tracked>::construct(tx)) {}
  void destroy(transaction& tx) const { part->destroy(tx); }
  estm::shared<tracked>* part;
};

}  // namespace

template <>
struct estm::tm_traits<handmade> {
  static constexpr bool is_composed = true;
};

TEST_CASE_METHOD(counting, "garbage stays bounded while a value is overwritten") {
  var<tracked> x{group};
  long most = 0;
  for (int i = 0; i != 50'000; ++i) {
    x.store(i);
    most = std::max(most, live());
  }
  CHECK(most < 200);
}

TEST_CASE_METHOD(counting, "a snapshot's reference outlives inner snapshots and other commits") {
  var<std::vector<tracked>> x{group, std::vector<tracked>{7}};
  estm::read_only(group, [&](transaction& tx) {
    const tracked& held = x.openRO(tx).front();
    for (int round = 0; round != 5; ++round) {
      CHECK(estm::read_only(group, [&](transaction& inner) { return x.openRO(inner).front().value; }) == 7);
      test::elsewhere([&] {
        for (int i = 0; i != 200; ++i) x.store(std::vector<tracked>{i});
      });
    }
    CHECK(live() == 1001);
    CHECK(held.value == 7);
  });
}

TEST_CASE_METHOD(counting, "garbage that a long snapshot held back is freed by whichever thread goes on") {
  var<tracked> x{group};
  var<int> y{group};
  transaction reader(group);
  reader.start();
  test::elsewhere([&] {
    for (int i = 0; i != 20'000; ++i) x.store(i);
  });
  reader.abort();
  for (int i = 0; i != 5000; ++i) y.store(i);
  CHECK(live() == 1);
}

TEST_CASE_METHOD(counting, "synchronize frees the garbage of threads that are idle or gone") {
  var<tracked> x{group};
  test::in_parallel(8, [&](int thread) { x.store(thread); });
  CHECK(live() > 1);
  group.synchronize();
  CHECK(live() == 1);
}

TEST_CASE_METHOD(counting, "synchronize waits for a transaction that is running, and not for a later one") {
  var<tracked> x{group};
  transaction earlier(group);
  transaction later(group);
  earlier.start();
  x.store(1);
  const auto& clock = estm::detail::state_of(group).clock;
  const auto before_call = clock.now();
  std::atomic<bool> returned{false};
  std::thread caller([&] {
    group.synchronize();
    returned = true;
  });
  test::wait_until([&] { return clock.now() != before_call; });
  later.start();
  for (int i = 0; i != 100; ++i) std::this_thread::yield();
  CHECK_FALSE(returned);
  CHECK(live() == 2);
  earlier.abort();
  caller.join();
  CHECK(live() == 1);
}

TEST_CASE_METHOD(counting, "a var's destructor frees its values at once when no transaction runs") {
  {
    var<tracked> x{group};
    x.store(1);
  }
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "a var may be destroyed inside a transaction that wrote it") {
  const bool commits = GENERATE(true, false);
  transaction tx(group);
  tx.start();
  const tracked* value = nullptr;
  {
    var<tracked> local(tx, 1);
    value = &local.openRW(tx);
  }
  CHECK(value->value == 1);
  commits ? tx.commit() : tx.abort();
  group.synchronize();
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "vars made and destroyed inside blocks do not pile up") {
  for (int i = 0; i != 10'000; ++i) estm::atomically(group, [](transaction& tx) { const var<tracked> local(tx); });
  CHECK(live() < 200);
}

TEST_CASE_METHOD(counting, "a group's destructor destroys its garbage") {
  {
    estm::transaction_group brief;
    auto* object = estm::atomically(brief, [](transaction& tx) { return estm::shared<tracked>::construct(tx); });
    estm::atomically(brief, [&](transaction& tx) { object->destroy(tx); });
    CHECK(live() == 1);
  }
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "a destructor may run transactions, own vars and synchronize") {
  var<int> destroyed{group, 0};
  {
    var<std::shared_ptr<void>> x{group};
    const auto value = [&] {
      return on_destruction([&, owned = std::make_shared<var<tracked>>(group)] {
        estm::atomically(group, [&](transaction& tx) { ++destroyed.openRW(tx); });
        group.synchronize();
      });
    };
    test::in_parallel(3, [&](int /*thread*/) {
      for (int i = 0; i != 300; ++i) x.store(value());
    });
    // The rollbacks destroy these two, and must not undo their destructors' transactions.
    test::undone(group, [&](transaction& outer) {
      x.set(outer, value());
      test::undone(group, [&](transaction& inner) { x.set(inner, value()); });
    });
  }
  group.synchronize();
  CHECK(destroyed.load() == 902);
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "a composed type's destroy() runs when its handle, or its container, goes") {
  auto* object = estm::atomically(group, [](transaction& tx) { return estm::shared<handmade>::construct(tx); });
  estm::atomically(group, [&](transaction& tx) { object->destroy(tx); });
  {
    const estm::list<handmade> several(group, 3);
  }
  group.synchronize();
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "a long chain of owners is freed without recursion") {
  struct link {
    tracked mark;
    std::unique_ptr<var<link>> next;
  };
  {
    std::unique_ptr<var<link>> first;
    for (int i = 0; i != 100'000; ++i) first = std::make_unique<var<link>>(group, link{i, std::move(first)});
  }
  group.synchronize();
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "one transaction creates, then rewrites, then destroys 200,000 objects") {
  std::vector<estm::shared<tracked>*> objects(200'000);
  estm::atomically(group, [&](transaction& tx) {
    for (auto*& each : objects) each = estm::shared<tracked>::construct(tx, 1);
  });
  const long sum = estm::atomically(group, [&](transaction& tx) {
    for (auto* each : objects) ++each->openRW(tx).value;
    long total = 0;
    for (auto* each : objects) total += each->openRO(tx).value;
    return total;
  });
  CHECK(sum == 400'000);
  estm::atomically(group, [&](transaction& tx) {
    for (auto* each : objects) each->destroy(tx);
  });
  CHECK(live() == 0);
}

TEST_CASE_METHOD(counting, "nested blocks on one object keep no more copies than they are deep") {
  var<tracked> x{group};
  estm::atomically(group, [&](transaction& tx) {
    ++x.openRW(tx).value;
    for (int i = 0; i != 1000; ++i) estm::atomically(group, [&](transaction& inner) { ++x.openRW(inner).value; });
    CHECK(live() == 2);
  });
}

TEST_CASE("a read log grows with the distinct objects, not with the reads") {
  estm::detail::read_log log;
  const estm::detail::handle a(1, nullptr, 0);
  const estm::detail::handle b(1, nullptr, 0);
  bool added = true;
  for (int i = 0; i != 100'000; ++i) added = added && log.add({i % 2 == 0 ? &a : &b, nullptr});
  CHECK(added);
  CHECK(log.size() <= 64);
}

TEST_CASE_METHOD(counting, "a thousand transactions can be open at once") {
  std::deque<var<int>> vars;
  std::deque<transaction> open;
  for (int i = 0; i != 1000; ++i) {
    open.emplace_back(group).start();
    vars.emplace_back(group).set(open.back(), i);
  }
  CHECK(std::ranges::all_of(open, &transaction::try_commit));
  CHECK(vars.back().load() == 999);
}

TEST_CASE_METHOD(counting, "transactions work in a thread's last destructors") {
  var<int> x{group, 0};
  test::in_parallel(4, [&](int /*thread*/) {
    const auto increment = [&] { estm::atomically(group, [&](transaction& tx) { ++x.openRW(tx); }); };
    thread_local const auto last = on_destruction(increment);
    increment();
  });
  CHECK(x.load() == 8);
}
