// Containers inside containers, and who frees what.

#include "support/catch.hpp"
#include "support/containers.hpp"
#include "support/tracked.hpp"

#include <concepts>
#include <memory>
#include <string>
#include <type_traits>

using estm::transaction;
using test::aborted;
using test::committed;
using test::group;
using test::numbers;
using test::numbers_in;
using test::tracked;

namespace {

struct account {
  estm::var<int> balance;
  estm::list<tracked> history;
};

struct named {
  named(transaction& tx, int number) : tags(tx, {number}) {}
  estm::list<int> tags;
};

struct tree {
  tracked mark;
  estm::list<tree> children;
};

struct trie {
  tracked mark;
  estm::map<int, trie> children;
};

// Counts the tracked values made since its construction that outlive a synchronize().
class census {
 public:
  [[nodiscard]] long alive() const { return settled() - before_; }

 private:
  static long settled() {
    group().synchronize();
    return tracked::live;
  }

  long before_ = settled();
};

}  // namespace

template <class T>
  requires std::same_as<T, account> || std::same_as<T, named> || std::same_as<T, tree> || std::same_as<T, trie>
struct estm::tm_traits<T> {
  static constexpr bool is_composed = true;
};

TEST_CASE("containers nested three deep come out as views, are never cloned, and are freed with their parent") {
  const census count;
  estm::map<std::string, estm::vector<estm::list<tracked>>> deep{group()};
  const long copies = tracked::copies;
  committed([&](transaction& tx) {
    auto lists = deep.rw(tx)["a"];
    STATIC_REQUIRE(std::same_as<decltype(lists[0]), estm::listRW<tracked>>);
    lists.resize(2);
    lists[1].emplace_back(1);
    lists.emplace_back().emplace_back(2);
    deep.rw(tx)["b"].emplace_back(3U);
  });
  aborted([&](transaction& tx) {
    deep.rw(tx)["c"].emplace_back().emplace_back(9);
    deep.rw(tx).erase("a");
  });
  committed([&](transaction& tx) {
    for (auto [key, lists] : deep.rw(tx)) lists.back().emplace_front(7);
    STATIC_REQUIRE(std::same_as<decltype(deep.ro(tx).at("a")[0]), estm::listRO<tracked>>);
    CHECK(numbers_in(deep.ro(tx).at("a").at(2)) == numbers{7, 2});
    CHECK(numbers_in(deep.ro(tx).rbegin()->second.front()) == numbers{7, 0, 0, 0});
  });
  CHECK(tracked::copies == copies);
  CHECK(count.alive() == 7);
  committed([&](transaction& tx) { deep.rw(tx).erase("b"); });
  CHECK(count.alive() == 3);
}

TEST_CASE("views copy, compare, swap and sort nested containers by their contents") {
  estm::list<estm::vector<int>> rows{group()};
  estm::list<estm::vector<int>> copy{group()};
  committed([&](transaction& tx) {
    auto view = rows.rw(tx);
    view.emplace_back() = {3, 4};
    view.emplace_back(2U, 1);
    view.emplace_back(view.front());
    copy.rw(tx) = rows.ro(tx);
    CHECK((copy.ro(tx) == view));
    view.sort();
    CHECK((view < copy.ro(tx)));
    CHECK(view.unique() == 1);
    swap(view.front(), view.back());
    view.front().push_back(5);
    CHECK(numbers_in(view.front()) == numbers{3, 4, 5});
    CHECK(numbers_in(copy.ro(tx).front()) == numbers{3, 4});
  });
}

TEST_CASE("a map of containers is copied through its view") {
  estm::map<int, estm::list<int>> source{group()};
  estm::map<int, estm::list<int>> copy{group()};
  committed([&](transaction& tx) {
    source.rw(tx)[1] = {1, 2};
    copy.rw(tx) = source.ro(tx);
    CHECK((copy.ro(tx) == source.ro(tx)));
    source.rw(tx)[1].clear();
    CHECK(numbers_in(copy.ro(tx).at(1)) == numbers{1, 2});
  });
}

TEST_CASE("hash maps, arrays, queues and counters nest, and are freed with their parent") {
  const census count;
  estm::unordered_map<int, estm::array<estm::queue<tracked>, 2>> lanes{group()};
  estm::queue<estm::priority_queue<tracked>> batches{group()};
  estm::array<estm::counter<int>, 2> counts{group()};
  const auto change = [&](transaction& tx) {
    lanes.rw(tx)[1][0].push(1);
    lanes.rw(tx)[2].back().push_range(numbers{2, 3});
    batches.emplace(tx);
    batches.rw(tx).back().push_range(numbers{4, 6, 5});
    counts.rw(tx)[1].add(tx, 7);
  };
  aborted(change);
  CHECK(count.alive() == 0);
  committed(change);
  CHECK(count.alive() == 6);
  committed([&](transaction& tx) {
    CHECK(lanes.rw(tx).at(2)[1].pop().value == 2);
    CHECK(batches.ro(tx).front().top().value == 6);
    CHECK(counts.ro(tx)[1].get(tx) == 7);
  });
  CHECK(count.alive() == 5);
  committed([&](transaction& tx) {
    lanes.rw(tx)[1][1].push(8);
    lanes.clear(tx);
    batches.discard(tx);
  });
  CHECK(count.alive() == 0);
}

TEST_CASE("a user's composed struct is built in its parent's group") {
  const census count;
  estm::map<int, account> accounts{group()};
  estm::vector<named> names{group()};
  estm::list<estm::var<int>> vars{group()};
  committed([&](transaction& tx) {
    account& first = accounts.rw(tx)[1];
    first.balance.set(tx, 5);
    first.history.emplace_back(tx, 5);
    CHECK(names.rw(tx).emplace_back(4).tags.ro(tx).front() == 4);
    CHECK(vars.rw(tx).emplace_back(6).get(tx) == 6);
  });
  aborted([&](transaction& tx) { accounts.rw(tx).at(1).balance.set(tx, 6); });
  committed([&](transaction& tx) { CHECK(accounts.ro(tx).at(1).balance.get(tx) == 5); });
  CHECK(count.alive() == 1);
  committed([&](transaction& tx) { accounts.clear(tx); });
  CHECK(count.alive() == 0);
}

TEST_CASE("a recursive type of any depth is freed without recursion") {
  constexpr int depth = 20'000;  // Too deep for a stack of the usual size to hold the destructors' frames.
  const bool commit = GENERATE(false, true);
  const census count;
  {
    estm::list<tree> trees{group()};
    estm::map<int, trie> tries{group()};
    test::once(commit, [&](transaction& tx) {
      auto* branch = &trees;
      for (int i = 0; i != depth; ++i) branch = &branch->emplace_back(tx).children;
      auto* level = &tries;
      for (int i = 0; i != depth; ++i) level = &level->rw(tx)[i].children;
    });
    CHECK(count.alive() == (commit ? 2 * depth : 0));
    committed([&](transaction& tx) { trees.clear(tx); });
  }
  CHECK(count.alive() == 0);
}

TEMPLATE_TEST_CASE("a container's elements are destroyed exactly once, wherever it is made and destroyed", "",
                   (test::tiny_map<int, tracked>), estm::rb_set<tracked>, estm::list<tracked>, estm::vector<tracked>) {
  const bool commit = GENERATE(false, true);
  const census count;
  const auto change = [](transaction& tx, TestType& container) {
    for (int i = 100; i != 130; ++i) test::add(container.rw(tx), i);
    container.erase(tx, container.begin(tx));
    CHECK(test::number_of(*container.rw(tx).rbegin()) == 129);
  };

  SECTION("made and destroyed inside a transaction") {
    test::once(commit, [&](transaction& tx) {
      TestType local(tx);
      change(tx, local);
    });
  }
  SECTION("made inside and destroyed afterwards") {
    std::unique_ptr<TestType> made;
    test::once(commit, [&](transaction& tx) { change(tx, *(made = std::make_unique<TestType>(tx))); });
    CHECK(count.alive() == (commit ? 29 : 0));
  }
  SECTION("made before and destroyed inside") {
    auto made = std::make_unique<TestType>(group());
    test::fill(*made, 10);
    test::once(commit, [&](transaction& tx) {
      change(tx, *made);
      made.reset();
    });
  }
  SECTION("swapped with one that is destroyed inside") {
    TestType outer{group()};
    test::fill(outer, 10);
    test::once(commit, [&](transaction& tx) {
      TestType local(tx);
      change(tx, local);
      local.swap(tx, outer);
    });
    CHECK(count.alive() == (commit ? 29 : 10));
  }
  SECTION("behind a handle, as in the thesis") {
    estm::shared<TestType>* handle = nullptr;
    aborted([&](transaction& tx) { change(tx, estm::shared<TestType>::construct(tx)->openRW(tx)); });
    committed([&](transaction& tx) { change(tx, (handle = estm::shared<TestType>::construct(tx))->openRW(tx)); });
    aborted([&](transaction& tx) { handle->destroy(tx); });
    CHECK(count.alive() == 29);
    committed([&](transaction& tx) {
      if (commit) handle->openRW(tx).destroy(tx);
      handle->destroy(tx);
    });
  }
  CHECK(count.alive() == 0);
}
