// What containers ask of elements and comparators, how long references and iterators last, and misuse.

#include "support/catch.hpp"
#include "support/invariants.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

using estm::transaction;
using estm::usage_error;
using test::aborted;
using test::committed;
using test::committed_numbers;
using test::group;
using test::number_of;
using test::numbers;
using test::numbers_in;

namespace {

using int_map = estm::map<int, int>;
using rb_int_map = estm::rb_map<int, int>;
using hash_map = estm::unordered_map<int, int>;
using tiny_int_set = test::tiny_set<int>;

// These have no default constructor and no assignment.
struct constant {
  explicit constant(int number) : value(number) {}
  const int value;  // NOLINT(*-avoid-const-or-ref-data-members)
};

struct move_only {
  explicit move_only(int number) : value(number) {}
  move_only(move_only&& other) noexcept : value(std::exchange(other.value, -1)) {}
  friend bool operator<(const move_only& a, const move_only& b) { return a.value < b.value; }
  int value;
};

struct by_remainder {
  explicit by_remainder(int by) : divisor(by) {}
  bool operator()(int a, int b) const { return a % divisor < b % divisor; }
  int divisor;
};

// Equivalent to ten keys at once.
struct decade {
  int number;
  friend bool operator<(decade a, int b) { return a.number < b / 10; }
  friend bool operator<(int a, decade b) { return a / 10 < b.number; }
};

}  // namespace

TEMPLATE_TEST_CASE("a comparator keeps its state, and is swapped with the contents", "",
                   (test::tiny_map<int, int, by_remainder>), (estm::rb_map<int, int, by_remainder>)) {
  TestType tens(group(), {{19, 19}, {21, 21}, {35, 35}, {11, 11}}, by_remainder(10));
  TestType threes(group(), by_remainder(3));
  CHECK(committed_numbers(tens) == numbers{21, 35, 19});
  committed([&](transaction& tx) {
    CHECK(tens.rw(tx).insert_or_assign(45, 35).first->first == 35);
    CHECK(TestType(tens.ro(tx)).key_comp(tx).divisor == 10);
    tens.swap(tx, threes);
    CHECK(tens.ro(tx).key_comp().divisor == 3);
    CHECK(threes.contains(tx, 1));
    tens.merge(tx, threes);
  });
  CHECK(committed_numbers(tens) == numbers{21, 19, 35});
}

TEST_CASE("a set follows a descending order of numbers") {
  test::tiny_set<int, std::greater<>> set{group()};
  test::fill(set, 30, 2);
  committed([&](transaction& tx) {
    test::check_invariants(tx, set);
    CHECK(*set.ro(tx).begin() == 58);
    CHECK(*set.ro(tx).lower_bound(7) == 6);
    CHECK(*set.ro(tx).upper_bound(6.5) == 6);
  });
}

TEMPLATE_TEST_CASE("a transparent comparator takes a probe that matches many keys", "",
                   (test::tiny_set<int, std::less<>>), (estm::rb_set<int, std::less<>>)) {
  TestType set{group()};
  test::fill(set, 50);
  committed([&](transaction& tx) {
    auto view = set.rw(tx);
    for (int i = 0; i != 5; ++i) {
      const auto [first, last] = view.equal_range(decade{i});
      CHECK(std::tuple(*first, *std::prev(last), view.count(decade{i})) == std::tuple(10 * i, (10 * i) + 9, 10U));
      CHECK(*view.find(decade{i}) / 10 == i);
    }
    CHECK_FALSE(view.contains(decade{5}));
    CHECK((set.ro(tx).find(decade{-1}) == view.end()));
  });
}

TEMPLATE_TEST_CASE("string keys keep the order of std::string, whatever their lengths and bytes", "",
                   std::less<std::string>, std::greater<std::string>) {
  std::set<std::string, TestType> model;
  for (std::size_t length = 0; length != 36; ++length) {
    for (const char last : {'\0', 'a', 'b', '\xFF'}) {
      for (const char rest : {'\0', 'a'}) model.insert({std::string(length, rest), std::string(length, rest) + last});
    }
  }
  estm::set<std::string, TestType> keys{group()};
  test::committed([&](estm::transaction& tx) {
    auto view = keys.rw(tx);
    for (const std::size_t turn : {0U, 1U}) {
      for (const std::string& each : model) {
        if (each.size() % 2 == turn) CHECK(view.insert(each).second);
      }
    }
    CHECK(std::ranges::equal(keys.ro(tx), model));
    CHECK(std::ranges::all_of(model, [&](const std::string& each) {
      return *view.lower_bound(each) == each && *std::prev(view.upper_bound(each)) == each;
    }));
  });
}

TEST_CASE("string keys are found by a literal, and by a string_view if the comparator is transparent") {
  const estm::set<std::string> plain(group(), {"a", "c"});
  const estm::set<std::string, std::less<>> transparent(group(), {"a", "c"});
  committed([&](transaction& tx) {
    CHECK(plain.ro(tx).contains("a"));
    CHECK(*plain.ro(tx).lower_bound("b") == "c");
    CHECK(transparent.ro(tx).contains(std::string_view("c")));
    CHECK(transparent.ro(tx).count("b") == 0);
  });
}

TEMPLATE_TEST_CASE("a sequence's elements need no copy, default constructor or assignment", "", estm::list<move_only>,
                   estm::vector<move_only>, estm::vector<constant>) {
  TestType sequence{group()};
  test::fill(sequence, 4);
  const auto change = [&](transaction& tx) {
    auto view = sequence.rw(tx);
    view.emplace(view.cbegin(), 7);
    view.replace(view.cbegin(), 8);
    view.replace(std::prev(view.cend()), 9);
    view.erase(std::next(view.cbegin()));
    estm::erase_if(view, [](const auto& each) { return each.value == 2; });
    CHECK(view.emplace_back(5).value == 5);
  };
  committed([&](transaction& tx) {
    transaction child(tx);
    child.start();
    change(child);
    child.abort();
    CHECK(numbers_in(sequence.ro(tx)) == numbers{0, 1, 2, 3});
    change(tx);
  });
  CHECK(committed_numbers(sequence) == numbers{8, 1, 9, 5});
}

TEMPLATE_TEST_CASE("a map's values need no copy, default constructor or assignment", "", (estm::map<int, move_only>),
                   (estm::rb_map<int, constant>)) {
  using value = typename TestType::mapped_type;
  TestType map{group()};
  test::fill(map, 3);
  aborted([&](transaction& tx) { map.insert_or_assign(tx, 0, value(9)); });
  committed([&](transaction& tx) {
    auto view = map.rw(tx);
    value kept(5);
    CHECK_FALSE(view.try_emplace(1, std::move(kept)).second);
    CHECK(kept.value == 5);  // NOLINT(bugprone-use-after-move): try_emplace leaves it alone.
    view.insert_or_assign(1, value(7));
    view.emplace(3, 3);
    view.erase(2);
  });
  CHECK(committed_numbers(map) == numbers{0, number_of(std::pair(1, 7)), 3});
}

TEMPLATE_TEST_CASE("a set's keys may be move-only", "", test::tiny_set<move_only>, estm::rb_set<move_only>) {
  TestType set{group()};
  TestType other{group()};
  test::fill(set, 20);
  committed([&](transaction& tx) {
    CHECK(estm::erase_if(set.rw(tx), [](const move_only& each) { return each.value > 2; }) == 17);
    CHECK(set.rw(tx).erase(move_only(0)) == 1);
    other.rw(tx).emplace(7);
    set.rw(tx).merge(other.rw(tx));
    test::check_invariants(tx, set);
  });
  CHECK(committed_numbers(set) == numbers{1, 2, 7});
}

TEST_CASE("sequences are constructed as their std:: twins are") {
  CHECK(committed_numbers(estm::vector<int>(group(), 2)) == numbers{0, 0});
  CHECK(committed_numbers(estm::vector<int>(group(), 2, 7)) == numbers{7, 7});
  CHECK(committed_numbers(estm::list<int>(group(), {2, 7})) == numbers{2, 7});
  const numbers source{3, 1};
  const estm::list<int> list(source.begin(), source.end());
  estm::atomically([&](transaction& tx) { CHECK(numbers_in(estm::list<int>(list.ro(tx)).ro(tx)) == source); });
}

TEST_CASE("an array is given at most its length, and never changes it") {
  using triple = estm::array<int, 3>;
  triple array(group(), {4, 5});
  CHECK_THROWS_AS(triple(group(), {1, 2, 3, 4}), usage_error);
  CHECK_THROWS_AS((estm::array<constant, 2>(group(), {constant(1)})), usage_error);
  committed([&](transaction& tx) {
    CHECK_THROWS_AS((array.rw(tx) = {1, 2}), usage_error);
    CHECK_THROWS_AS(array.ro(tx)[3], usage_error);
    CHECK(numbers_in(triple(array.ro(tx)).ro(tx)) == numbers{4, 5, 0});
    CHECK(estm::array<int, 0>(tx).ro(tx).empty());
  });
  CHECK(committed_numbers(array) == numbers{4, 5, 0});
}

TEMPLATE_TEST_CASE("a reference outlasts growth, erasures of others and nested rollbacks", "", int_map, rb_int_map,
                   estm::list<int>, estm::vector<int>) {
  TestType container{group()};
  test::fill(container, 2);
  committed([&](transaction& tx) {
    auto view = container.rw(tx);
    const auto* read = &*view.cbegin();
    const auto* written = &*std::next(view.begin());
    for (int i = 2; i != 100; ++i) test::add(view, i);
    transaction child(tx);
    child.start();
    CHECK(&*std::next(container.rw(child).begin()) == written);
    container.clear(child);
    child.abort();
    view.erase(std::next(view.cbegin(), 2), view.cend());
    CHECK(number_of(*read) == 0);
    CHECK(&*std::next(view.begin()) == written);
  });
}

TEMPLATE_TEST_CASE("a raw iterator lasts across transactions while its element does", "", tiny_int_set, int_map,
                   rb_int_map, estm::list<int>) {
  TestType container{group()};
  test::fill(container, 100);
  typename TestType::const_iterator kept;
  typename TestType::const_iterator end;
  committed([&](transaction& tx) {
    kept = std::next(container.rw(tx).begin(), 50).base();
    end = container.end(tx);
  });
  aborted([&](transaction& tx) { container.clear(tx); });
  committed([&](transaction& tx) {
    estm::erase_if(container.rw(tx), [](const auto& each) { return number_of(each) % 25 != 0; });
    CHECK(number_of(*std::next(estm::make_read(tx, kept))) == 75);
  });
  group().synchronize();
  committed([&](transaction& tx) {
    CHECK(number_of(kept.deref(tx)) == 50);
    CHECK(number_of(*std::prev(estm::make_read(tx, kept))) == 25);
    CHECK(number_of(*std::prev(estm::make_read(tx, end))) == 75);
    CHECK((container.erase(tx, kept).preincrement(tx) == end));
  });
  CHECK(committed_numbers(container) == numbers{0, 25, 75});
}

TEMPLATE_TEST_CASE("iterators follow their elements through a swap", "", int_map, rb_int_map, estm::list<int>,
                   estm::vector<int>) {
  TestType a{group()};
  TestType b{group()};
  test::fill(a, 3);
  test::fill(b, 2, 10);
  committed([&](transaction& tx) {
    auto first = a.rw(tx);
    auto second = b.rw(tx);
    const auto it = first.cbegin();
    std::swap(first, second);
    CHECK((std::next(it, 3) == second.cend()));
    second.erase(it);
  });
  CHECK(committed_numbers(a) == numbers{0, 10});
  CHECK(committed_numbers(b) == numbers{1, 2});
}

TEMPLATE_TEST_CASE("misusing a container is a usage_error that changes nothing", "", int_map, rb_int_map, hash_map,
                   estm::list<int>, estm::vector<int>) {
  TestType container{group()};
  TestType foreign;
  test::fill(container, 2);
  transaction idle(group());
  CHECK_THROWS_AS(container.size(idle), usage_error);
  estm::read_only(group(), [&](transaction& tx) {
    CHECK_THROWS_AS(test::add(container.rw(tx), 5), usage_error);
    CHECK_THROWS_AS(container.clear(tx), usage_error);
    CHECK_THROWS_AS(*container.rw(tx).begin(), usage_error);
  });
  committed([&](transaction& tx) {
    auto view = container.rw(tx);
    CHECK_THROWS_AS(foreign.size(tx), usage_error);
    CHECK_THROWS_AS(foreign.empty(tx), usage_error);
    CHECK_THROWS_AS(test::add(foreign.rw(tx), 1), usage_error);
    CHECK_THROWS_AS(container.swap(tx, foreign), usage_error);
    CHECK_THROWS_AS(*view.cend(), usage_error);
    CHECK_THROWS_AS(view.erase(view.cend()), usage_error);
    CHECK_THROWS_AS(view.erase(std::next(view.cbegin()), view.cbegin()), usage_error);
  });
  CHECK(committed_numbers(container) == numbers{0, 1});
}

TEMPLATE_TEST_CASE("an iterator of another container is refused", "", int_map, rb_int_map, hash_map,
                   estm::list_set<int>, estm::vector<int>) {
  TestType a{group()};
  TestType b{group()};
  test::fill(a, 2);
  test::fill(b, 2);
  committed([&](transaction& tx) { CHECK_THROWS_AS(a.erase(tx, b.begin(tx)), usage_error); });
  CHECK(committed_numbers(a) == committed_numbers(b));
}

TEMPLATE_TEST_CASE("the ends of an empty sequence are a usage_error", "", estm::list<int>, estm::vector<int>) {
  TestType sequence{group()};
  committed([&](transaction& tx) {
    CHECK_THROWS_AS(sequence.rw(tx).front(), usage_error);
    CHECK_THROWS_AS(sequence.ro(tx).back(), usage_error);
    CHECK_THROWS_AS(sequence.pop_back(tx), usage_error);
    if constexpr (requires { sequence.pop_front(tx); }) CHECK_THROWS_AS(sequence.pop_front(tx), usage_error);
    CHECK_THROWS_AS(sequence.resize(tx, sequence.max_size() + 1), std::length_error);
  });
}
