// Users' datatypes, and the last participant.

#include <estm/estm.hpp>

#include "support/catch.hpp"
#include "support/datatypes.hpp"
#include "support/engine.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>

namespace {

using estm::protocol;
using estm::transaction;
using test::refused;

using test::any_body;
using test::run;
using test::supported;

// Three integers. If `trace` is set, the callbacks write themselves into it.
class cells final : estm::datatype<std::size_t, estm::commit_time, int> {
 public:
  explicit cells(estm::transaction_group& group) : datatype(group) {}

  int get(transaction& tx, std::size_t index) const {
    item& mine = item_for(tx, index);
    if (mine.change() != nullptr) return *mine.change();
    const auto [value, time] = read(tx, locks_[index], [&] { return values_[index].load(); });
    mine.seen = time;
    return value;
  }

  void set(transaction& tx, std::size_t index, int value) { edit(tx, item_for(tx, index)) = value; }

  [[nodiscard]] int committed(std::size_t index) const { return values_[index].load(); }

  using datatype::give_up;
  using datatype::has_priority;
  using datatype::on_undo;
  using datatype::retire;

  std::string* trace = nullptr;
  int locks_to_refuse = 0;  // Of the last cell.

 private:
  void note(const char* step, const item& which) const {
    if (trace != nullptr) *trace += step + std::to_string(which.key()) + ' ';
  }

  bool lock(item& which) noexcept override {
    note("lock", which);
    if (which.key() == 2 && locks_to_refuse != 0) {
      --locks_to_refuse;
      return false;
    }
    return locks_[which.key()].try_lock();
  }

  bool check(const item& which) noexcept override {
    note("check", which);
    return locks_[which.key()].is_at(*which.seen, which.is_locked());
  }

  void install(item& which, estm::commit_time time) noexcept override {
    note("install", which);
    values_[which.key()].store(*which.change());
    locks_[which.key()].set_time(time);
  }

  void unlock(item& which) noexcept override {
    note("unlock", which);
    locks_[which.key()].unlock();
  }

  void clean_up(item& which, bool committed) noexcept override { note(committed ? "kept" : "dropped", which); }

  std::array<estm::version_lock, 3> locks_;
  std::array<std::atomic<int>, 3> values_{};
};

struct world {
  explicit world(protocol chosen = protocol::multiversion) : group(chosen) {}

  void run(const any_body& block) { ::run(group, block); }
  void run_elsewhere(const any_body& block) {
    std::thread([&] { run(block); }).join();
  }

  estm::transaction_group group;
  cells data{group};
  estm::var<int> x{group, 0};
  estm::var<int> y{group, 0};
  std::string trace;
};

}  // namespace

TEST_CASE_METHOD(world, "a commit locks, checks, asks the last participant, installs, unlocks and cleans up") {
  data.trace = &trace;
  run([&](transaction& tx) {
    data.set(tx, 1, data.get(tx, 0) + 5);
    data.set(tx, 2, data.get(tx, 2) + data.get(tx, 1));
    tx.on_commit([&] { trace += "hook"; });
    tx.commit_with([&] {
      trace += "decide ";
      return true;
    });
  });
  CHECK(trace == "lock1 lock2 check0 check2 decide install1 install2 unlock1 unlock2 kept0 kept1 kept2 hook");
  CHECK(data.committed(2) == 5);
}

TEST_CASE_METHOD(world, "a commit that cannot have a lock gives back those it has, and tries again") {
  data.trace = &trace;
  data.locks_to_refuse = 1;
  run([&](transaction& tx) {
    data.set(tx, 0, 1);
    data.set(tx, 2, 1);
  });
  CHECK(trace == "lock0 lock2 unlock0 lock0 lock2 install0 install2 unlock0 unlock2 kept0 kept2 ");
}

TEST_CASE_METHOD(world, "a failed check publishes nothing, and leaves nothing locked") {
  transaction late(group);
  late.start();
  data.set(late, 1, data.get(late, 0) + 1);
  x.set(late, 1);
  late.commit_with([&] { return !(trace += "decide ").empty(); });
  run([&](transaction& tx) { data.set(tx, 0, 7); });
  data.trace = &trace;
  CHECK(!late.try_commit());
  CHECK(trace == "lock1 check0 unlock1 check0 dropped0 dropped1 ");
  CHECK(data.committed(1) + x.load() == 0);
}

TEST_CASE_METHOD(world, "items belong to one owner and one key") {
  cells other(group);
  run([&](transaction& tx) {
    data.set(tx, 0, 1);
    other.set(tx, 0, data.get(tx, 0) + data.get(tx, 1) + 1);
  });
  CHECK(data.committed(0) == 1);
  CHECK(other.committed(0) == 2);
}

TEST_CASE_METHOD(world, "an undone block restores its changes, and runs its own undo steps, the latest first") {
  run([&](transaction& tx) {
    data.set(tx, 0, 1);
    data.on_undo(tx, [&] { trace += "outer "; });
    test::undone(group, any_body([&](transaction&) {
                   data.on_undo(tx, [&] { trace += "first "; });
                   run([&](transaction&) {
                     data.set(tx, 0, 2);
                     data.set(tx, 1, 2);
                     data.on_undo(tx, [&] { trace += "second "; });
                   });
                   data.set(tx, 0, 3);
                 }));
    run([&](transaction&) { data.set(tx, 2, data.get(tx, 0) + data.get(tx, 1) + 10); });
    test::undone(group, any_body([&](transaction&) { data.set(tx, 2, 4); }));
  });
  CHECK(trace == "second first ");
  CHECK(std::array{data.committed(0), data.committed(1), data.committed(2)} == std::array{1, 0, 11});
}

TEST_CASE_METHOD(world, "what an undone block saw is still checked") {
  transaction tx(group);
  tx.start();
  transaction child(tx);
  child.start();
  x.set(child, data.get(child, 0));
  child.abort();
  y.set(tx, 1);
  run([&](transaction& other) { data.set(other, 0, 1); });
  CHECK(!tx.try_commit());
}

TEST_CASE("a datatype and a var are seen at one snapshot") {
  for (const protocol chosen : {protocol::multiversion, protocol::norec, protocol::tl2}) {
    world w(chosen);
    const auto start = [&](transaction& tx, int next, const any_body& first) {
      tx.start();
      first(tx);
      w.run([&](transaction& other) {
        w.x.set(other, next);
        w.data.set(other, 0, next);
      });
    };
    transaction tx(w.group);

    // Neither was read, so the snapshot moves.
    start(tx, 1, [&](transaction&) { w.y.set(tx, w.data.get(tx, 1)); });
    CHECK(w.data.get(tx, 0) + w.x.get(tx) == 2);
    CHECK(tx.try_commit());

    // The var has an old version to show, which TL2 never does.
    start(tx, 2, [&](transaction&) { w.y.set(tx, w.data.get(tx, 0)); });
    if (chosen == protocol::tl2) {
      CHECK_THROWS_AS(w.x.get(tx), estm::abort_exception);
    } else {
      CHECK(w.x.get(tx) == 1);
    }
    CHECK(!tx.try_commit());

    // The datatype has none, and catching its exception saves nothing.
    start(tx, 3, [&](transaction&) { static_cast<void>(w.x.get(tx)); });
    CHECK_THROWS_AS(w.data.get(tx, 0), estm::abort_exception);
    CHECK(!tx.try_commit());
  }
}

TEST_CASE("a commit to a datatype wakes a retry that saw it") {
  for (const protocol chosen : supported) {
    world w(chosen);
    std::thread sleeper([&] {
      w.run([&](transaction& tx) {
        if (w.data.get(tx, 0) == 0) estm::retry(tx);
        w.x.set(tx, w.data.get(tx, 0));
      });
    });
    test::wait_for_sleepers(w.group);
    w.run([&](transaction& tx) { w.data.set(tx, 1, 1); });
    w.run([&](transaction& tx) { w.data.set(tx, 0, 4); });
    sleeper.join();
    CHECK(w.x.load() == 4);
    CHECK(w.group.stats().waits == 1);
  }
}

TEST_CASE_METHOD(world, "a retired object outlives the transactions that were running") {
  struct node : estm::retirable {
    std::shared_ptr<int> life = std::make_shared<int>();
  };
  auto made = std::make_unique<node>();
  const std::weak_ptr<int> life = made->life;
  transaction reader(group);
  reader.start();
  data.retire(std::move(made));
  for (int i = 0; i != 1000; ++i) x.store(i);
  CHECK(!life.expired());
  reader.commit();
  group.synchronize();
  CHECK(life.expired());
}

TEST_CASE_METHOD(world, "a block that keeps giving up gets priority") {
  int runs = 0;
  run([&](transaction& tx) {
    data.set(tx, 0, ++runs);
    if (!data.has_priority(tx)) data.give_up(tx);
  });
  CHECK((runs > 1 && runs <= 16));
  CHECK(data.committed(0) == runs);
}

TEST_CASE("datatypes and last participants work where commits have one order, and are refused elsewhere") {
  for (const protocol chosen : {protocol::multiversion, protocol::pessimistic, protocol::norec, protocol::bto,
                                protocol::mvto, protocol::sgt, protocol::tl2}) {
    world w(chosen);
    int decisions = 0;
    const any_body uses_cells = [&](transaction& tx) { w.data.set(tx, 0, w.data.get(tx, 0) + 1); };
    const any_body uses_participant = [&](transaction& tx) { tx.commit_with([&] { return ++decisions != 0; }); };
    const bool works = std::ranges::count(supported, chosen) != 0;
    for (const any_body& block : {uses_cells, uses_participant}) {
      CHECK(refused("protocol::", [&] { w.run(block); }) != works);
      CHECK(refused("protocol::", [&] { estm::irrevocably(w.group, block); }) != works);
      CHECK(refused("read_only", [&] { estm::read_only(w.group, block); }));
    }
    CHECK(w.data.committed(0) == (works ? 2 : 0));
    CHECK(decisions == (works ? 2 : 0));
  }
}

TEST_CASE_METHOD(world, "misuse of a datatype is refused") {
  const any_body reads = [&](transaction& tx) { trace += std::to_string(data.get(tx, 0)); };
  const any_body writes = [&](transaction& tx) { data.set(tx, 0, 1); };
  const any_body gives_up = [&](transaction& tx) { data.give_up(tx); };
  transaction idle(group);
  CHECK(refused("not running", [&] { reads(idle); }));
  CHECK(refused("another transaction_group", [&] { ::run(estm::default_group(), reads); }));
  CHECK(refused("read_only", [&] { estm::read_only(group, reads); }));
  CHECK(refused("read_only", [&] { run([&](transaction&) { estm::read_only(group, writes); }); }));
  CHECK(refused("irrevocably", [&] { estm::irrevocably(group, gives_up); }));
  run([&](transaction&) { estm::read_only(group, reads); });
  CHECK(trace == "0");
}

TEST_CASE("a last participant's refusal or exception undoes the transaction, which is not run again") {
  for (const protocol chosen : supported) {
    world w(chosen);
    estm::map<int, int> map(w.group);
    std::function<bool()> answer = [] { return false; };
    const any_body block = [&](transaction& tx) {
      w.x.add(tx, 1);
      w.data.set(tx, 0, w.data.get(tx, 0) + 1);
      map.insert(tx, {static_cast<int>(w.trace.size()), 0});
      tx.on_abort([&] { w.trace += "undone "; });
      tx.commit_with(answer);
    };
    CHECK_THROWS_AS(w.run(block), estm::commit_refused);
    CHECK_THROWS_AS(estm::irrevocably(w.group, block), estm::commit_refused);
    transaction by_hand(w.group);
    by_hand.start();
    block(by_hand);
    CHECK(!by_hand.try_commit());
    answer = []() -> bool { throw std::range_error("disk full"); };
    CHECK_THROWS_AS(w.run(block), std::range_error);

    // This one asks for another attempt.
    answer = [&]() -> bool {
      answer = [] { return true; };
      throw estm::abort_exception();
    };
    w.run(block);
    CHECK(w.trace == "undone undone undone undone undone ");
    w.run([&](transaction& tx) { w.y.set(tx, static_cast<int>(map.size(tx))); });
    CHECK(std::array{w.x.load(), w.y.load(), w.data.committed(0)} == std::array{1, 1, 1});
  }
}

TEST_CASE_METHOD(world, "while a last participant decides, others commit, and readers of its writes wait") {
  const bool has_priority = GENERATE(false, true);
  std::thread reader;
  std::atomic<int> seen{-1};
  run([&](transaction& tx) {
    if (has_priority && !data.has_priority(tx)) data.give_up(tx);
    x.set(tx, 1);
    data.set(tx, 0, 1);
    tx.commit_with([&] {
      reader = std::thread([&] { seen = x.load(); });
      run_elsewhere([&](transaction& other) {
        y.set(other, 2);
        data.set(other, 1, 2);
      });
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      return data.committed(0) == 0 && data.committed(1) == 2 && seen == -1;
    });
  });
  reader.join();
  CHECK(x.load() + y.load() == 3);
}

TEST_CASE_METHOD(world, "a last participant can make its block retry") {
  std::thread sleeper([&] {
    run([&](transaction& tx) {
      y.add(tx, 1);
      tx.commit_with([seen = x.get(tx)] { return seen != 0 ? true : throw estm::retry_exception(); });
    });
  });
  test::wait_for_sleepers(group);
  x.store(1);
  sleeper.join();
  CHECK(y.load() == 1);
}

TEST_CASE_METHOD(world, "a last participant goes with its block") {
  run([&](transaction& tx) {
    test::undone(group, any_body([&](transaction&) { tx.commit_with([] { return false; }); }));
    run([&](transaction&) { tx.commit_with([&] { return !(trace += "decide").empty(); }); });
    trace += "end ";
  });
  CHECK(trace == "end decide");
}

TEST_CASE_METHOD(world, "a refusal in a hook is not mistaken for a refusal of the commit") {
  transaction tx(group);
  tx.start();
  x.set(tx, 1);
  tx.on_commit([&] { run([](transaction& next) { next.commit_with([] { return false; }); }); });
  CHECK_THROWS_AS(tx.try_commit(), estm::commit_refused);
  CHECK(x.load() == 1);
}

TEST_CASE_METHOD(world, "misuse of a last participant is refused, and undoes the transaction") {
  const auto deciding = [&](const any_body& action) {
    return refused("last participant", [&] {
      run([&](transaction& tx) {
        x.set(tx, 1);
        tx.commit_with([&] {
          action(tx);
          return true;
        });
      });
    });
  };
  CHECK(deciding([&](transaction& tx) { y.set(tx, 1); }));
  CHECK(deciding([&](transaction& tx) { tx.abort(); }));
  CHECK(deciding([&](transaction&) { static_cast<void>(x.load()); }));
  CHECK(deciding([&](transaction&) { y.store(1); }));
  CHECK(refused("second last participant", [&] {
    run([&](transaction& tx) {
      for (int i = 0; i != 2; ++i) tx.commit_with([] { return true; });
    });
  }));
  CHECK(x.load() + y.load() == 0);
}
