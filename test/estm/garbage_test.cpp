// Guarantee 6: garbage is bounded, and goes with no call of synchronize().

#include "history/settings.hpp"
#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/tracked.hpp"

#include <algorithm>
#include <chrono>
#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <thread>

using estm::transaction;
using estm::var;
using test::tracked;

namespace {

struct two_groups {
  explicit two_groups(estm::protocol chosen = estm::protocol::multiversion) : group(chosen), other(chosen) {
    estm::default_group().synchronize();
    before = tracked::live;
  }
  [[nodiscard]] long live() const { return tracked::live - before; }

  // The most values alive after any of many calls.
  long peak_over(int calls, const std::function<void()>& work) const {
    long most = 0;
    for (int i = 0; i != calls; ++i, most = std::max(most, live())) work();
    return most;
  }

  long before = 0;
  estm::transaction_group group;
  estm::transaction_group other;
};

struct under_each_protocol : two_groups {
  under_each_protocol() : two_groups(GENERATE(from_range(test::protocols)).id) {}
};

// A node of a channel. Dropping it drops the next, through the destructor of its var or by a transaction.
struct chain_node {
  chain_node(estm::transaction_group& group, bool unlinks_itself) : next(group), unlinks(unlinks_itself) {}
  ~chain_node() {
    if (unlinks) next.store(nullptr);
  }

  tracked mark;
  var<std::shared_ptr<chain_node>> next;
  bool unlinks;
};

}  // namespace

TEST_CASE_METHOD(under_each_protocol, "garbage stays bounded however attempts end") {
  var<tracked> x{other};
  var<int> never{group, 0};
  const auto drop_a_var = [&] { const var<tracked> local{group}; };
  const auto poll = [&](transaction& tx) {
    if (drop_a_var(); never.get(tx) == 0) estm::retry(tx);
  };
  CHECK(peak_over(1000, [&] { std::ignore = estm::try_atomically_for(group, std::chrono::seconds(0), poll); }) < 200);
  CHECK(peak_over(1000, [&] { test::undone(group, [&](transaction&) { drop_a_var(); }); }) < 200);
  CHECK(peak_over(1000, [&] { estm::read_only(other, [&](transaction&) { drop_a_var(); }); }) < 200);
  CHECK(peak_over(1000, [&] { estm::irrevocably(group, [&](transaction&) { x.store(1); }); }) < 200);
}

TEST_CASE_METHOD(under_each_protocol, "a channel whose nodes own their successors stays short") {
  const bool unlinks = GENERATE(false, true);
  const bool alternates = GENERATE(false, true);
  auto tail = std::make_shared<chain_node>(group, unlinks);
  var<std::shared_ptr<chain_node>> head{group, tail};
  bool in_other = false;
  const auto push_and_pop = [&] {
    in_other = alternates && !in_other;
    auto made = std::make_shared<chain_node>(in_other ? other : group, unlinks);
    std::exchange(tail, made)->next.store(made);
    head.store(made);
  };
  CHECK(peak_over(3000, push_and_pop) < 300);
}

TEST_CASE_METHOD(two_groups, "what one reader held back is counted, and later lookups of any thread free it") {
  var<int> looked_up{group, 0};
  var<tracked> x{group};
  transaction reader(group);
  reader.start();
  test::elsewhere([&] {
    for (int i = 0; i != 100; ++i) x.store(i);
    const var<tracked> dropped{group};
  });
  reader.abort();
  CHECK(group.stats().garbage_pending == 101);
  for (int i = 0; i != 5000; ++i) std::ignore = looked_up.load();
  CHECK(group.stats().garbage_pending == 0);
  CHECK(live() == 1);
}

TEST_CASE_METHOD(two_groups,
                 "a slow destructor holds up no other collection, and synchronize waits for what it drops") {
  std::promise<void> entered;
  std::promise<void> may_go_on;
  std::thread slow([&] {
    auto next = std::make_shared<chain_node>(group, false);
    next->next.store(std::make_shared<chain_node>(group, false));
    auto destructor = [&, next = std::move(next)](void* /*nothing*/) mutable {
      entered.set_value();
      may_go_on.get_future().wait();
      next.reset();
    };
    const var<std::shared_ptr<void>> dropped{group, nullptr, std::move(destructor)};
  });
  entered.get_future().wait();
  CHECK(peak_over(100, [&] { const var<tracked> local{group}; }) == 2);
  const auto& synchronizers = estm::detail::state_of(group).synchronizers;
  std::thread releaser([&] {
    test::wait_until([&] { return synchronizers.load() != 0; });
    may_go_on.set_value();
  });
  group.synchronize();
  CHECK(live() == 0);
  releaser.join();
  slow.join();
}

TEST_CASE_METHOD(two_groups, "synchronize does not follow the chains of what others drop while it runs") {
  int generations = 0;
  std::function<void()> drop_one = [&] {
    auto destructor = [&, next = std::make_shared<chain_node>(group, false)](void* /*nothing*/) mutable {
      if (++generations < 10) test::elsewhere(drop_one);
      next.reset();
    };
    const var<std::shared_ptr<void>> dropped{group, nullptr, std::move(destructor)};
  };
  transaction reader(group);
  reader.start();
  test::elsewhere(drop_one);
  reader.abort();
  group.synchronize();
  CHECK(generations == 1);
  while (generations != 10) group.synchronize();
}

TEST_CASE_METHOD(two_groups, "a thread frees what it can before it sleeps") {
  var<std::shared_ptr<std::promise<int>>> job{group, std::make_shared<std::promise<int>>()};
  std::future<int> result = job.load()->get_future();
  var<bool> over{group, false};
  std::thread worker([&] {
    job.store(nullptr);
    estm::atomically(group, [&](transaction& tx) {
      if (!over.get(tx)) estm::retry(tx);
    });
  });
  CHECK_THROWS_AS(result.get(), std::future_error);
  over.store(true);
  worker.join();
}

TEST_CASE_METHOD(two_groups, "collecting in the background serves a quiet program, until it is stopped") {
  var<tracked> x{group};
  group.collect_in_background(std::chrono::hours(1));
  group.collect_in_background(std::chrono::milliseconds(1));
  x.store(1);
  test::wait_until([&] { return live() == 1; });
  group.collect_in_background(std::chrono::seconds(0));
  x.store(2);
  std::this_thread::sleep_for(std::chrono::milliseconds(10));
  CHECK(live() == 2);
  CHECK(test::refused("period", [&] { group.collect_in_background(std::chrono::seconds(-1)); }));
  other.collect_in_background(std::chrono::hours(1));  // Its destructor must not wait for the period.
}

TEST_CASE_METHOD(two_groups,
                 "collections stop visiting the contexts of a burst that is over, and a new burst gets them") {
  const estm::detail::context_list& contexts = estm::detail::state_of(group).contexts;
  const auto visited = [&] {
    std::size_t count = 0;
    for (const auto* each = contexts.first(); each != nullptr; each = each->link.next.load()) ++count;
    return count;
  };
  const std::size_t burst = estm::detail::core_count() + 100;
  var<tracked> x{group};
  const void* newest = nullptr;
  for (int round = 1; round != 3; ++round) {
    {
      std::deque<transaction> open;
      for (std::size_t i = 0; i != burst; ++i) open.emplace_back(group).start();
      CHECK(visited() >= burst);
      if (round == 2) CHECK(contexts.newest() == newest);
      newest = contexts.newest();
    }
    for (int i = 0; i != 200; ++i) x.store(i);
    CHECK(visited() <= estm::detail::core_count() + 1);
    CHECK(group.stats().cancellations == static_cast<std::size_t>(round) * burst);
  }
}
