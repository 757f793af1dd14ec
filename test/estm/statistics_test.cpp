#include "support/catch.hpp"
#include "support/engine.hpp"

#include <chrono>
#include <source_location>
#include <sstream>
#include <string>

using estm::transaction;
using estm::var;

TEST_CASE("statistics count each way that an attempt ends, on every thread") {
  estm::transaction_group group;
  var<int> x{group, 0};
  estm::atomically(group, [&](transaction& tx) {
    if (x.openRW(tx)++ == 0) test::store_elsewhere(x, 1);
  });
  test::undone(group, [](transaction&) {});
  CHECK_FALSE(estm::try_atomically_for(group, std::chrono::seconds(0), [&](transaction& tx) {
    if (x.get(tx) != 0) estm::retry(tx);
  }));

  const estm::statistics counts = group.stats();
  std::ostringstream text;
  text << counts;
  CHECK(text.str() ==
        "2 commits, 1 aborts, 1 waits, 1 cancellations, 0 escalations, 2 slot hits, 1 slot misses, 2 garbage pending");
  group.synchronize();
  CHECK(group.stats().garbage_pending == 0);
}

TEST_CASE("a new group starts from zero, with the protocol asked for") {
  for (const auto protocol : {estm::protocol::pessimistic, estm::protocol::multiversion}) {
    estm::transaction_group group(protocol);
    CHECK(group.protocol() == protocol);
    CHECK(group.stats().commits == 0);
    var<int>(group).store(1);
  }
}

TEST_CASE("the conflict profile says which block lost, how often, and over what") {
  estm::transaction_group group;
  var<int> hot{group, 0};
  var<int> calm{group, 0};
  hot.set_name("hot");
  calm.set_name("calm");
  const auto lose = [&](int times, std::source_location site = std::source_location::current()) {
    const auto body = [&](transaction& tx) {
      calm.openRW(tx) += hot.get(tx);
      if (times-- > 0) test::store_elsewhere(hot, times);
    };
    estm::atomically(group, body, site);
    return site.line();
  };

  lose(1);
  CHECK(group.conflicts().rows.empty());
  group.profile_conflicts();
  const auto rarely = lose(1);
  const auto often = lose(3);
  group.profile_conflicts(false);
  lose(1);

  const estm::conflict_report report = group.conflicts();
  REQUIRE(report.rows.size() == 2);
  CHECK(report.rows[1].site.line() == rarely);
  std::ostringstream table;
  table << report;
  CHECK(table.str().starts_with("      lost  object  block\n         3  hot     " + std::string(__FILE__) + ':' +
                                std::to_string(often) + '\n'));
}

TEST_CASE("the conflict profile names the line of a macro block and of a start by hand") {
  estm::transaction_group group;
  var<int> x{group, 0};
  group.profile_conflicts();
  transaction tx(group);
  const auto line = std::source_location::current().line();
  tx.start();
  test::store_elsewhere(x, ++x.openRW(tx));
  CHECK_FALSE(tx.try_commit());
  ATOMIC_BEGIN(tx) {
    if (++x.openRW(tx) == 2) test::store_elsewhere(x, 5);
  }
  ATOMIC_END(tx);
  const estm::conflict_report report = group.conflicts();
  REQUIRE(report.rows.size() == 2);
  CHECK(report.rows[0].site.line() == line + 1);
  CHECK(report.rows[1].site.line() == line + 4);
}
