#include "schedule/parts.hpp"
#include "support/catch.hpp"

#include <estm/atomically.hpp>
#include <estm/detail/engine.hpp>
#include <estm/shared.hpp>
#include <estm/var.hpp>

#include <array>
#include <cstddef>
#include <optional>
#include <tuple>

namespace test::schedule {

namespace {

// Commit against commit.

TEST_CASE("no schedule loses an update") {
  check_every_schedule(2, [](transaction_group& group) {
    number x{group, 0};
    parallel({update(group, give(x)), update(group, give(x))});
    expect(x.load() == 2, "an update was lost");
  });
}

TEST_CASE("no schedule allows write skew") {
  check_every_schedule(3, [](transaction_group& group) {
    number x{group, 0};
    number y{group, 0};
    parallel({update(group, [&](transaction& tx) { x.set(tx, y.get(tx) + 1); }),
              update(group, [&](transaction& tx) { y.set(tx, x.get(tx) + 1); })});
    expect(x.load() + y.load() == 3, "each commit missed the other");
  });
}

TEST_CASE("commits that lock in a cycle all finish") {
  check_every_schedule(1, [](transaction_group& group) {
    number x{group, 0};
    number y{group, 0};
    number z{group, 0};
    const auto both = [&](number& a, number& b) {
      return update(group, [&a, &b](transaction& tx) { a.openRW(tx) += 1, b.openRW(tx) += 1; });
    };
    parallel({both(x, y), both(y, z), both(z, x)});
    expect(x.load() == 2 && y.load() == 2 && z.load() == 2, "an update was lost");
  });
}

// Reading.

TEST_CASE("no attempt sees half of a commit") {
  for (const auto reader : {update, snapshot}) {
    check_every_schedule(2, [&](transaction_group& group) {
      twins data(group);
      parallel({in_turn(update(group, data.raise), update(group, data.raise)), reader(group, data.compare)});
    });
  }
}

TEST_CASE("an extended snapshot holds all that was read before") {
  check_every_schedule(2, [](transaction_group& group) {
    twins data(group);
    number other{group, 0};
    const body reader = [&](transaction& tx) {
      const int x = data.x.openRO(tx).get();
      std::ignore = other.get(tx);
      expect(data.y.openRO(tx).get() == x, "an attempt saw half of a commit");
    };
    parallel({in_turn(update(group, give(other)), update(group, data.raise)), update(group, reader)});
  });
}

TEST_CASE("every attempt of a block sees every commit that finished before it began") {
  for (const auto reader : {update, snapshot}) {
    check_every_schedule(2, [&](transaction_group& group) {
      number x{group, 0};
      number y{group, 0};
      int finished = 0;
      const thread write = [&] {
        y.store(1);
        finished = 1;
        x.store(1);
      };
      const thread read = [&] {
        const int due = finished;
        reader(group, [&](transaction& tx) {
          std::ignore = x.get(tx);
          expect(y.get(tx) >= due, "an attempt missed a finished commit");
        })();
      };
      parallel({write, read});
    });
  }
}

TEST_CASE("an attempt sees one state of what its own thread and another have both written") {
  check_every_schedule(2, [](transaction_group& group) {
    twins data(group);
    parallel({in_turn(update(group, data.raise), update(group, data.compare)), update(group, data.raise)});
    expect(data.x.load().get() == 2, "an update was lost");
  });
}

TEST_CASE("an attempt that has read its thread's last write sees one state when it goes on to other data") {
  check_every_schedule(2, [](transaction_group& group) {
    number own{group, 0};
    number copy{group, 0};
    const body reader = [&](transaction& tx) {
      const int mine = own.get(tx);
      expect(copy.get(tx) == mine - mine % 10, "an attempt saw half of a commit");
    };
    const body rival = [&](transaction& tx) { own.openRW(tx) += 10, copy.openRW(tx) += 10; };
    parallel({in_turn(update(group, give(own)), update(group, reader)), update(group, rival)});
  });
}

TEST_CASE("an attempt sees all or none of a commit that shares its stamp with another") {
  check_every_schedule(2, [](transaction_group& group) {
    number own{group, 0};
    twins data(group);
    const body reader = [&](transaction& tx) { std::ignore = own.get(tx), data.compare(tx); };
    parallel({in_turn(update(group, give(own)), update(group, reader)), update(group, data.raise)});
  });
}

TEST_CASE("a search that depends on nothing moves the snapshot only if the reads before it hold") {
  check_every_schedule(1, [](transaction_group& group) {
    number own{group, 0};
    number peeked{group, 0};
    number copy{group, 0};
    const body prepare = [&](transaction& tx) { give(own)(tx), give(peeked)(tx); };
    const body reader = [&](transaction& tx) {
      const int mine = own.get(tx);
      estm::detail::context& attempt = estm::detail::context_of(tx);
      estm::detail::search(attempt, [&] { return estm::detail::see(attempt, object_of(peeked)); });
      expect(copy.get(tx) == mine - mine % 10, "an attempt saw half of a commit");
    };
    const body rival = [&](transaction& tx) { own.openRW(tx) += 10, copy.openRW(tx) += 10, give(peeked)(tx); };
    parallel({in_turn(update(group, prepare), update(group, reader)), update(group, rival)});
  });
}

// Reclamation.

TEST_CASE("collections that race with the start of a reader spare its snapshot") {
  check_every_schedule(3, [](transaction_group& group) {
    guarded x{group, 0};
    parallel({in_turn([&] { x.store(1); }, in_turn(collector(group), collector(group))),
              snapshot(group, [&](transaction& tx) { std::ignore = x.openRO(tx).get(); })});
  });
}

TEST_CASE("a var may be destroyed while a running attempt has it in its log") {
  check_every_schedule(2, [](transaction_group& group) {
    std::optional<guarded> source(std::in_place, group, 1);
    number copy{group, 0};
    estm::detail::wake_signal opened;
    parallel({update(group,
                     [&](transaction& tx) {
                       const canary& value = source->openRO(tx);
                       opened.raise();
                       copy.set(tx, value.get());
                     }),
              [&] { opened.wait(), source.reset(); }});
  });
}

TEST_CASE("no version is freed or its slot reused under a reader") {
  for (const auto reader : {update, snapshot}) {
    check_every_schedule(2, [&](transaction_group& group) {
      twins data(group);
      const thread write = update(group, data.raise);
      parallel({in_turn(in_turn(write, collector(group)), write), reader(group, data.compare)});
    });
  }
}

TEST_CASE("a collection at the end of a commit spares what a reader holds") {
  struct heavy : canary {
    std::array<std::byte, 16384> ballast{};  // One dead version is enough to start a collection.
  };
  check_every_schedule(2, [](transaction_group& group) {
    estm::var<heavy> x{group};
    const thread write = update(group, [&](transaction& tx) { x.openRW(tx); });
    parallel({in_turn(write, write), update(group, [&](transaction& tx) { std::ignore = x.openRO(tx).get(); })});
  });
}

TEST_CASE("an object that is unlinked and destroyed outlives its readers") {
  check_every_schedule(2, [](transaction_group& group) {
    using node = estm::shared<canary>;
    estm::var<node*> link{group, nullptr};
    update(group, [&](transaction& tx) { link.set(tx, node::construct(tx, 7)); })();
    const body unlink = [&](transaction& tx) { std::exchange(link.openRW(tx), nullptr)->destroy(tx); };
    const body overwrite = [&](transaction& tx) {
      if (node* found = link.get(tx)) expect(found->openRW(tx).get() == 7, "a destroyed object was read");
    };
    parallel({in_turn(update(group, unlink), collector(group)), update(group, overwrite)});
  });
}

TEST_CASE("synchronize destroys what was replaced before it and nothing that is being read") {
  check_every_schedule(1, [](transaction_group& group) {
    guarded x{group, 0};
    const thread replace = [&] {
      x.store(1);
      group.synchronize();
      expect(canary::live == 1, "synchronize left garbage");
    };
    parallel({replace, [&] { group.synchronize(); },
              snapshot(group, [&](transaction& tx) { std::ignore = x.openRO(tx).get(); })});
  });
}

TEST_CASE("a var may be destroyed while the commit that last wrote it is finishing") {
  check_every_schedule(2, [](transaction_group& group) {
    number done{group, 0};
    std::optional<guarded> result(std::in_place, group, 0);
    parallel({update(group, [&](transaction& tx) { done.set(tx, 1), result->set(tx, 1); }),
              in_turn(update(group, await(done)), [&] { result.reset(); })});
  });
}

TEST_CASE("a var may be destroyed while an attempt that has lost still holds a copy of it") {
  check_every_schedule(2, [](transaction_group& group) {
    number open{group, 1};
    std::optional<guarded> data(std::in_place, group, 0);
    const thread close = [&] {
      open.store(0);
      group.synchronize();
      data.reset();
    };
    parallel({close, update(group, [&](transaction& tx) {
                if (open.get(tx) != 0) data->set(tx, 1);
              })});
  });
}

TEST_CASE("threads that come and go leave their contexts and garbage to others") {
  check_random_schedules(1500, [](transaction_group& group) {
    twins data(group);
    const thread write = in_turn(update(group, data.raise), collector(group));
    const thread generations = [&] {
      parallel({write, snapshot(group, data.compare)});
      parallel({update(group, data.compare), write});
    };
    parallel({generations, generations, [&] { group.synchronize(); }});
    expect(data.x.load().get() == 4, "an update was lost");
  });
}

// Waiting.

TEST_CASE("no schedule loses a wake-up") {
  check_every_schedule(3, [](transaction_group& group) {
    number flag{group, 0};
    parallel({update(group, await(flag)), update(group, give(flag))});
  });
}

TEST_CASE("a transaction driven by hand is woken too") {
  check_every_schedule(
      2,
      [](transaction_group& group) {
        number flag{group, 0};
        const thread waiter = [&] {
          transaction tx(group);
          for (tx.start(); flag.get(tx) == 0;) tx.retry();
        };
        parallel({waiter, update(group, give(flag))});
      },
      [](estm::protocol id) { return id != estm::protocol::bto; });  // Which may abort even a first read.
}

TEST_CASE("or_else wakes for either alternative and keeps the writes of one") {
  for (const bool first : {true, false}) {
    check_every_schedule(2, [&](transaction_group& group) {
      number x{group, 0};
      number y{group, 0};
      number tries{group, 0};
      const auto counted = [&](number& stock) -> body {
        return [&](transaction& tx) { give(tries)(tx), take(stock)(tx); };
      };
      parallel({update(group, [&](transaction& tx) { estm::or_else(tx, counted(x), counted(y)); }),
                update(group, give(first ? x : y))});
      expect(x.load() == 0 && y.load() == 0 && tries.load() == 1, "the wrong writes were kept");
    });
  }
}

TEST_CASE("a sleeper does not hold up synchronize") {
  check_every_schedule(2, [](transaction_group& group) {
    number flag{group, 0};
    parallel({update(group, await(flag)), in_turn([&] { group.synchronize(); }, update(group, give(flag)))});
  });
}

TEST_CASE("consumers that compete for what producers give all finish") {
  check_random_schedules(2000, [](transaction_group& group) {
    number stock{group, 0};
    const thread produce = in_turn(update(group, give(stock)), collector(group));
    const thread consume = update(group, take(stock));
    parallel({consume, in_turn(consume, consume), produce, in_turn(produce, produce)});
    expect(stock.load() == 0, "an item was taken twice");
  });
}

}  // namespace

}  // namespace test::schedule
