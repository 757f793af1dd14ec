// The baton, waits that end, semantic operations and the last participant.

#include "schedule/parts.hpp"
#include "support/catch.hpp"
#include "waiting/sleepers.hpp"

#include <estm/boosting.hpp>
#include <estm/try_atomically.hpp>

#include <tuple>

namespace test::schedule {

namespace {

// The baton.

TEST_CASE("the holder of the baton neither loses to a commit under way nor skews with it") {
  for (const auto holder : {with_priority, irrevocable}) {
    check_every_schedule(2, [&](transaction_group& group) {
      number x{group, 0};
      number y{group, 0};
      parallel({holder(group, [&](transaction& tx) { x.set(tx, y.get(tx) + 1); }),
                update(group, [&](transaction& tx) { y.set(tx, x.get(tx) + 1); })});
      expect(x.load() + y.load() == 3, "each commit missed the other");
    });
  }
}

TEST_CASE("the holder of the baton sees one state and shows one to others") {
  check_every_schedule(2, [](transaction_group& group) {
    twins data(group);
    parallel({in_turn(update(group, data.raise), update(group, data.compare)),
              irrevocable(group, [&](transaction& tx) { data.compare(tx), data.raise(tx); })});
    expect(data.x.load().get() == 2, "an update was lost");
  });
}

TEST_CASE("holders of the baton, writers and readers all finish") {
  check_random_schedules(1000, [](transaction_group& group) {
    twins data(group);
    parallel({with_priority(group, data.raise), in_turn(irrevocable(group, data.raise), collector(group)),
              in_turn(update(group, data.raise), update(group, data.compare)), snapshot(group, data.compare)});
    expect(data.x.load().get() == 3, "an update was lost");
  });
}

// Waiting.

// Sleeps on an empty stock as a starving block does. Returns whether it woke with the baton.
bool starve(transaction_group& group, number& stock, estm::detail::wait_limit* limit, const thread& once_it_has_read) {
  using namespace estm::detail;
  context& attempt = begin_attempt(state_of(group), attempt_kind::priority, {});
  std::ignore = read(attempt, object_of(stock));
  once_it_has_read();
  return end_and_wait(attempt, limit, true, nullptr) == awakening::granted;
}

TEST_CASE("a starving sleeper gets what woke it before any other writer can") {
  check_every_schedule(2, [](transaction_group& group) {
    number stock{group, 0};
    estm::detail::wake_signal has_read;
    const thread sleeper = [&] {
      expect(starve(group, stock, nullptr, [&] { has_read.raise(); }), "the baton was not handed over");
      body snatch = [&](transaction& tx) { expect(stock.openRW(tx)-- == 1, "another writer came first"); };
      estm::detail::run_block(estm::detail::state_of(group), estm::detail::attempt_kind::granted, snatch);
    };
    parallel({sleeper, [&] { has_read.wait(), stock.store(1), stock.store(0); }});
  });
}

TEST_CASE("a starving sleeper whose wait is cancelled leaves the baton free") {
  check_random_schedules(1000, [](transaction_group& group) {
    number stock{group, 0};
    estm::detail::wait_limit limit;
    estm::detail::baton& baton = estm::detail::state_of(group).writer;
    const thread sleeper = [&] {
      if (starve(group, stock, &limit, [] {})) baton.unlock();
    };
    parallel({sleeper, [&] { limit.cancel(); }, in_turn(update(group, give(stock)), update(group, give(stock)))});
    expect(baton.turn() == 0 && estm::detail::state_of(group).starving.load() == 0, "a claim to the baton was left");
  });
}

TEST_CASE("a cancelled wait commits all or nothing, and one that is not cancelled is woken") {
  for (const bool cancels : {true, false}) {
    check_every_schedule(cancels ? 1 : 2, [&](transaction_group& group) {
      number stock{group, 0};
      estm::detail::wait_limit limit;
      body taking = take(stock);
      bool taken = false;
      const thread wait = [&] { taken = estm::detail::run_limited(group, limit, taking, {}); };
      const thread cancel = [&] { limit.cancel(); };
      cancels ? parallel({wait, update(group, give(stock)), cancel}) : parallel({wait, update(group, give(stock))});
      expect(taken || cancels, "a wait ended for no reason");
      expect(stock.load() == (taken ? 0 : 1), "the result does not say what was committed");
    });
  }
}

TEST_CASE("a pessimistic commit returns only when no reader can reach what it unlinked") {
  check_every_schedule(
      3,
      [](transaction_group& group) {
        number open{group, 1};
        bool is_private = false;
        const body reader = [&](transaction& tx) {
          if (open.get(tx) != 0) step(), expect(!is_private, "a reader reached private data");
        };
        parallel({[&] { open.store(0), is_private = true; }, in_turn(snapshot(group, reader), update(group, reader))});
      },
      [](estm::protocol id) { return id == estm::protocol::pessimistic; });
}

// Semantic operations.

constexpr auto is_positive = [](int value) { return value > 0; };

TEST_CASE("reservations of stock never oversell, and commute while there is enough") {
  for (const int supply : {1, 2}) {
    check_every_schedule(2, [&](transaction_group& group) {
      number stock{group, supply};
      number sold{group, 0};
      const thread reserve = update(group, [&](transaction& tx) {
        if (stock.test(tx, is_positive)) stock.add(tx, -1), sold.add(tx, 1);
      });
      parallel({reserve, reserve});
      const bool commutes = supply == 2 && keeps_commit_order(group.protocol());
      expect(!commutes || group.stats().aborts == 0, "reservations that commute conflicted");
      expect(stock.load() == 0 && sold.load() == supply, "the wrong amount was sold");
    });
  }
}

TEST_CASE("a sleeper on a test is woken by an add") {
  check_every_schedule(2, [](transaction_group& group) {
    number stock{group, -1};
    const thread add = update(group, [&](transaction& tx) { stock.add(tx, 1); });
    parallel({in_turn(add, add), update(group, [&](transaction& tx) {
                if (!stock.test(tx, is_positive)) estm::retry(tx);
              })});
  });
}

// The last participant, and datatypes.

TEST_CASE("a last participant is asked only for a commit that is certain, and its refusal shows nothing") {
  for (const auto writer : {update, with_priority}) {
    for (const bool agrees : {true, false}) {
      check_every_schedule(
          2,
          [&](transaction_group& group) {
            number x{group, 0};
            int asked = 0;
            const thread ask = [&] {
              try {
                writer(group, [&](transaction& tx) {
                  x.openRW(tx) += 10;
                  tx.commit_with([&] { return step(), ++asked, agrees; });
                })();
              } catch (const estm::commit_refused&) {
                expect(!agrees, "a commit was refused for no reason");
              }
            };
            parallel({ask, update(group, [&](transaction& tx) {
                        expect(x.openRW(tx)++ == 0 || (agrees && asked == 1),
                               "a write was seen before the participant agreed");
                      })});
            expect(asked == 1 && x.load() == (agrees ? 11 : 1), "the participant and the transaction disagree");
          },
          keeps_commit_order);
    }
  }
}

TEST_CASE("abstract locks taken in opposite orders exclude each other and never deadlock") {
  for (const auto second : {update, with_priority}) {
    const scenario crossing = [&](transaction_group& group) {
      estm::abstract_locks<int> locks(group, 16);
      int plain = 0;
      const auto increment = [&](int first) -> body {
        return [&, first](transaction& tx) {
          locks.lock_shared(tx, first);
          locks.lock(tx, 1 - first);
          const int before = plain;
          locks.on_undo(tx, [&, before] { plain = before; });
          step();
          plain = before + 1;
        };
      };
      parallel({update(group, increment(0)), second(group, increment(1))});
      expect(plain == 2, "an update was lost");
    };
    check_every_schedule(1, crossing, keeps_commit_order);
    check_random_schedules(300, crossing, keeps_commit_order);
  }
}

TEST_CASE("a commit under an abstract lock wakes a sleeper") {
  check_every_schedule(
      2,
      [](transaction_group& group) {
        estm::abstract_locks<int> locks(group, 2);
        bool ready = false;
        const body wait = [&](transaction& tx) {
          locks.lock_shared(tx, 0);
          if (!ready) estm::retry(tx);
        };
        const body announce = [&](transaction& tx) {
          locks.lock(tx, 0);
          locks.on_undo(tx, [&] { ready = false; });
          ready = true;
        };
        parallel({update(group, wait), update(group, announce)});
      },
      keeps_commit_order);
}

}  // namespace

}  // namespace test::schedule
