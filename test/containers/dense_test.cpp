// Plain elements share chunks and nodes, and must behave as if each were an object of its own.

#include "support/catch.hpp"
#include "support/containers.hpp"
#include "support/engine.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <stdexcept>
#include <thread>
#include <utility>

using estm::transaction;
using test::committed;
using test::committed_numbers;
using test::group;
using test::numbers;
using test::numbers_in;

namespace {

struct alignas(64) aligned {
  const int value;
};

struct ticket {
  ticket(estm::var<int>& next, transaction& tx) : number(next.openRW(tx)++) { throw std::domain_error("sold out"); }
  int number;
};

struct with_own_slots {
  int value;
};

}  // namespace

template <>
struct estm::tm_traits<with_own_slots> {
  static constexpr std::size_t slot_count = 1;
};

TEST_CASE("plain elements of every shape lie side by side, and keep their values and alignment") {
  using estm::detail::plain;
  STATIC_REQUIRE((plain<bool> && plain<double> && plain<std::pair<const int, char>> && plain<aligned>));
  STATIC_REQUIRE(!(plain<std::string> || plain<with_own_slots> || plain<std::array<char, 129>>));
  using odd = std::array<char, 3>;
  estm::vector<odd> odds(group(), 100, odd{1, 2, 3});
  estm::vector<bool> flags(group(), 100, true);
  estm::list<aligned> wide{group()};
  estm::vector<aligned> row{group()};
  estm::queue<std::pair<const double, char>> pairs{group()};
  committed([&](transaction& tx) {
    odds.at(tx, 1)[0] = 7;
    flags.at(tx, 99) = false;
    for (int i = 0; i != 3; ++i) wide.push_back(tx, {i});
    for (int i = 0; i != 9; ++i) row.push_back(tx, {i}), pairs.push(tx, {i + 0.5, 'a'});
    wide.replace(tx, wide.cbegin(tx), aligned{5});
  });
  committed([&](transaction& tx) {
    CHECK(&odds.at(tx, 0) + 1 == &odds.at(tx, 1));
    CHECK((odds.at(tx, 0) == odd{1, 2, 3} && odds.at(tx, 1) == odd{7, 2, 3}));
    CHECK((flags.at(tx, 98) && !flags.at(tx, 99)));
    CHECK(std::bit_cast<std::uintptr_t>(&wide.back(tx)) % alignof(aligned) == 0);
    CHECK((std::bit_cast<std::uintptr_t>(&row.back(tx)) % alignof(aligned) == 0 && row.back(tx).value == 8));
    CHECK((pairs.pop(tx).first == 0.5 && pairs.back(tx).first == 8.5));
    CHECK((wide.front(tx).value == 5 && wide.back(tx).value == 2));
  });
}

TEST_CASE("write skew between neighbours is caught, by index and by iterator", "[overlapping]") {
  const bool by_iterator = GENERATE(false, true);
  estm::vector<int> cells(group(), 4);
  const auto copy = [&](transaction& tx, std::ptrdiff_t from, std::ptrdiff_t to) {
    auto reading = cells.ro(tx).begin();
    auto writing = cells.rw(tx).begin();
    if (!by_iterator)
      return void(cells.rw(tx)[static_cast<std::size_t>(to)] = cells.ro(tx)[static_cast<std::size_t>(from)] + 1);
    std::ignore = reading[3];  // So that the next comes through an open window.
    writing[to] = reading[from] + 1;
  };
  transaction first(group());
  transaction second(group());
  first.start();
  second.start();
  copy(first, 0, 1);
  copy(second, 1, 0);
  CHECK(first.try_commit() != second.try_commit());
}

TEST_CASE("a private copy shows a neighbour's commit once the snapshot has it, and does not overwrite it",
          "[commuting]") {
  const bool looks = GENERATE(false, true);
  estm::vector<int> cells(group(), 3);
  estm::var<int> later{group(), 0};
  transaction tx(group());
  tx.start();
  const auto all = cells.rw(tx).begin();
  int& own = all[0] = 1;
  committed([&](transaction& rival) { cells.at(rival, 1) = 2, later.set(rival, 2); });
  if (looks) CHECK((later.get(tx) == 2 && all[1] == 2 && &all[0] == &own));
  ++own;
  CHECK(tx.try_commit());
  CHECK(committed_numbers(cells) == numbers{2, 2, 0});
}

TEMPLATE_TEST_CASE("an element that was read keeps its address when a neighbour is committed", "[commuting]",
                   estm::vector<int>, estm::list<int>) {
  TestType cells(group(), 3);
  estm::var<int> later{group(), 0};
  transaction tx(group());
  tx.start();
  auto at = cells.ro(tx).begin();
  const int* const first = &*at;
  committed([&](transaction& rival) {
    cells.insert(rival, std::next(cells.ro(rival).begin()).base(), 5), later.set(rival, 1);
  });
  CHECK(later.get(tx) == 1);
  CHECK((&*at == first && &cells.ro(tx).front() == first));
  CHECK(numbers_in(cells.ro(tx)) == numbers{0, 5, 0, 0});
  CHECK(&*at == first);
}

TEST_CASE("a reference stays with its element through appends and insertions, even that of one just appended") {
  estm::vector<int> cells{group(), {1, 2}};
  committed([&](transaction& tx) {
    int& old = cells.at(tx, 1);
    int& fresh = cells.emplace_back(tx, 3);
    for (int i = 0; i != 200; ++i) cells.push_back(tx, 0);
    cells.insert(tx, cells.cbegin(tx), 0);
    CHECK((&cells.at(tx, 2) == &old && &cells.at(tx, 3) == &fresh));
    old = 20;
    fresh = 30;
    cells.resize(tx, 4);
  });
  CHECK(committed_numbers(cells) == numbers{0, 1, 20, 30});
}

TEMPLATE_TEST_CASE("a nested block undoes only the elements that it opened", "", estm::vector<int>, estm::list<int>) {
  const bool appended = GENERATE(false, true);
  TestType cells{group()};
  if (!appended) test::fill(cells, 4, 0);
  estm::atomically(group(), [&](transaction& tx) {
    if (appended) cells.resize(tx, 4);
    auto cursor = cells.rw(tx).begin();
    int& first = *cursor = 1;
    int& second = *++cursor = 2;
    test::undone(group(), [&](transaction& /*outer*/) {
      first = 10;  // These two are through references from the outer block, and stay.
      second = 20;
      estm::atomically(group(), [&](transaction& /*kept*/) { *cursor = 21; });
      *++cursor = 30;
      *std::prev(cursor) = 22;
    });
    CHECK(numbers_in(cells.ro(tx)) == numbers{10, 20, 0, 0});
    *++cursor = 4;
  });
  CHECK(committed_numbers(cells) == numbers{10, 20, 0, 4});
}

TEST_CASE("a write through an undone block's reference is not committed along with a neighbour") {
  const bool appends = GENERATE(false, true);
  estm::vector<int> cells{group(), {1, 2}};
  estm::atomically(group(), [&](transaction& tx) {
    cells.at(tx, 0) = 10;
    int* undone = nullptr;
    test::undone(group(), [&](transaction& inner) { undone = &cells.at(inner, 1); });
    *undone = 99;
    if (appends) cells.push_back(tx, 3);
  });
  CHECK(committed_numbers(cells) == (appends ? numbers{10, 2, 3} : numbers{10, 2}));
}

TEST_CASE("a node that was read on one side is unlinked by its present link on the other", "[commuting]") {
  estm::list<int> cells{group(), {1, 2, 3, 4}};
  estm::list<int> other{group(), {7}};
  transaction tx(group());
  tx.start();
  CHECK(*std::prev(std::next(cells.ro(tx).begin(), 2)) == 2);
  committed(
      [&](transaction& rival) { other.splice(rival, other.end(rival), cells, cells.end(rival).predecrement(rival)); });
  cells.pop_back(tx);
  CHECK(tx.try_commit());
  CHECK(committed_numbers(cells) == numbers{1, 2});
  CHECK(committed_numbers(other) == numbers{7, 4});
}

TEST_CASE("a commit of the same bytes makes no reader of a whole chunk lose", "[commuting]") {
  estm::vector<int> cells(group(), 64, 1);
  estm::var<std::size_t> seen{group(), 0U};
  transaction tx(group());
  tx.start();
  seen.set(tx, numbers_in(cells.ro(tx)).size());
  committed([&](transaction& rival) { cells.at(rival, 3) = 1; });
  CHECK(tx.try_commit());
}

TEMPLATE_TEST_CASE("what a plain element's constructor wrote is undone if it throws", "", estm::vector<ticket>,
                   estm::list<ticket>, estm::queue<ticket>) {
  TestType tickets{group()};
  estm::var<int> next{group(), 0};
  committed([&](transaction& tx) {
    if constexpr (test::queued<TestType>) {
      CHECK_THROWS_AS(tickets.emplace(tx, next, tx), std::domain_error);
    } else {
      CHECK_THROWS_AS(tickets.emplace_back(tx, next, tx), std::domain_error);
    }
  });
  CHECK(next.load() == 0);
}

TEST_CASE("an element that only an undone block opened still counts as read", "[commuting]") {
  estm::vector<int> cells(group(), 2);
  transaction tx(group());
  tx.start();
  if (GENERATE(false, true)) ++cells.at(tx, 1);
  transaction child(tx);
  child.start();
  ++cells.at(child, 0);
  child.abort();
  cells.push_back(tx, 1);
  committed([&](transaction& rival) { ++cells.at(rival, 0); });
  CHECK_FALSE(tx.try_commit());
}

TEST_CASE("an old snapshot sees no later append, and retry wakes for the element read", "[commuting]") {
  estm::vector<int> cells(group(), 2);
  estm::read_only(group(), [&](transaction& tx) {
    committed([&](transaction& rival) { cells.push_back(rival, 5); });
    CHECK_THROWS_AS(std::as_const(cells).at(tx, 2), std::out_of_range);
  });
  std::thread sleeper([&] {
    estm::atomically(group(), [&](transaction& tx) {
      if (cells.ro(tx).begin()[1] == 0) estm::retry(tx);
      cells.at(tx, 0) = 9;
    });
  });
  test::wait_for_sleepers(group());
  committed([&](transaction& tx) { cells.at(tx, 1) = 1; });
  sleeper.join();
  CHECK(committed_numbers(cells) == numbers{9, 1, 5});
}

TEST_CASE("an iterator's window lets nothing past: own writes, read_only, a running child, or the block's end") {
  estm::vector<int> cells(group(), 3);
  const auto stale = estm::atomically(group(), [&](transaction& tx) {
    const auto reading = cells.ro(tx).begin();
    const auto writing = cells.rw(tx).begin();
    CHECK(*reading == 0);
    *writing = 1;
    CHECK(*reading == 1);
    CHECK(test::refused("read_only", [&] { estm::read_only(group(), [&](transaction&) { *writing = 2; }); }));
    *writing = 3;
    transaction child(tx);
    child.start();
    CHECK(test::refused("child", [&] { *writing = 4; }));
    child.abort();
    CHECK(test::refused("outside", [&] { writing[3] = 5; }));
    ++*writing;
    return writing;
  });
  CHECK(test::refused("had ended", [&] { *stale = 6; }));
  CHECK(committed_numbers(cells) == numbers{4, 0, 0});
}

TEST_CASE("a deque that is used as a queue drops the chunks behind it, and its iterators outlast the pops") {
  estm::deque<int> cells{group()};
  test::fill(cells, 100);
  const auto chunks = [&] {
    const auto at = estm::read_only(group(), [&](transaction& tx) { return position_of(cells.cbegin(tx)); });
    return estm::detail::newest(*static_cast<const estm::detail::chunk_body*>(at.subject())->table).count;
  };
  for (int round = 1; round != 60; ++round) {
    committed([&](transaction& tx) {
      const auto last = cells.ro(tx).end() - 1;
      for (int i = 0; i != 50; ++i) cells.pop_front(tx), cells.push_back(tx, (50 * (round + 1)) + i);
      CHECK(*last == (50 * (round + 1)) - 1);
    });
    CHECK(chunks() <= 6);
  }
}
