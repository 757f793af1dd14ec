#include "support/catch.hpp"
#include "support/containers.hpp"
#include "support/tracked.hpp"

#include <algorithm>
#include <concepts>
#include <functional>
#include <iterator>
#include <list>
#include <numeric>
#include <queue>
#include <ranges>
#include <stack>
#include <utility>
#include <vector>

using estm::transaction;
using test::committed;
using test::group;
using test::numbers;
using test::numbers_in;

namespace ranges = std::ranges;

namespace {

template <class C, class Writing = test::view_of<C>,
          class Reading = decltype(std::declval<C&>().ro(std::declval<transaction&>()))>
constexpr bool is_like_a_std_range =
    ranges::bidirectional_range<Writing> && ranges::bidirectional_range<Reading> && ranges::common_range<Writing> &&
    ranges::sized_range<Writing> && ranges::borrowed_range<Writing> && ranges::borrowed_range<Reading> &&
    ranges::view<Reading> && ranges::viewable_range<Writing> && !ranges::contiguous_range<Writing> &&
    std::convertible_to<Writing, Reading> && estm::transactional_iterator<typename C::iterator> &&
    std::convertible_to<ranges::iterator_t<Writing>, ranges::iterator_t<Reading>> &&
    std::same_as<ranges::iterator_t<const Writing>, ranges::iterator_t<Reading>>;

static_assert(is_like_a_std_range<estm::map<int, int>> && is_like_a_std_range<estm::set<int>>);
static_assert(is_like_a_std_range<estm::rb_map<int, int>> && is_like_a_std_range<estm::rb_set<int>>);
static_assert(is_like_a_std_range<estm::list<int>> && is_like_a_std_range<estm::vector<int>>);
static_assert(is_like_a_std_range<estm::vector<estm::list<int>>>);
static_assert(is_like_a_std_range<estm::map<int, estm::list<int>>>);
static_assert(is_like_a_std_range<estm::list_set<int>> && is_like_a_std_range<estm::array<int, 3>>);
static_assert(ranges::forward_range<estm::unordered_mapRW<int, int>> && ranges::view<estm::unordered_setRO<int>>);
static_assert(!ranges::bidirectional_range<estm::unordered_setRW<int>>);
static_assert(std::sortable<estm::arrayRW<int, 3>::iterator>);
static_assert(ranges::random_access_range<estm::vectorRW<int>> && ranges::random_access_range<estm::vectorRO<int>>);
static_assert(!ranges::random_access_range<estm::listRW<int>>);
static_assert(std::sortable<estm::vectorRW<int>::iterator> && std::permutable<estm::listRW<int>::iterator>);
static_assert(!std::sortable<estm::vectorRW<estm::list<int>>::iterator>);
static_assert(!std::convertible_to<estm::listRW<int>::const_iterator, estm::listRW<int>::iterator>);
static_assert(std::same_as<ranges::range_reference_t<estm::mapRW<int, int>>, std::pair<const int, int>&>);
static_assert(std::same_as<ranges::range_reference_t<estm::setRW<int>>, const int&>);
static_assert(std::same_as<ranges::range_reference_t<estm::vectorRO<int>>, const int&>);

numbers scrambled() {
  numbers made;
  for (int i = 0; i != 50; ++i) made.push_back(i * 37 % 41);
  return made;
}

bool is_odd(int number) { return number % 2 != 0; }
bool by_tens(int a, int b) { return a / 10 < b / 10; }

// Runs an algorithm on a view and on a std:: twin. Both must give the same result and the same contents.
template <class C, class Twin>
void check_algorithm(const char* name, long (*on_view)(test::view_of<C>&), long (*on_twin)(Twin&)) {
  CAPTURE(name);
  const numbers start = scrambled();
  Twin twin(start.begin(), start.end());
  C container(group(), start.begin(), start.end());
  const long expected = on_twin(twin);
  for (const bool commit : {false, true}) {
    test::once(commit, [&](transaction& tx) {
      auto view = container.rw(tx);
      CHECK(on_view(view) == expected);
    });
    CHECK(test::committed_numbers(container) == (commit ? numbers_in(twin) : start));
  }
}

template <class Algorithm>
void on_vector(const char* name, Algorithm algorithm) {
  check_algorithm<estm::vector<int>, numbers>(name, algorithm, algorithm);
}

template <class Algorithm>
void on_sequences(const char* name, Algorithm algorithm) {
  on_vector(name, algorithm);
  check_algorithm<estm::list<int>, std::list<int>>(name, algorithm, algorithm);
}

}  // namespace

TEST_CASE("std:: algorithms and their ranges forms work on sequences") {
  on_sequences("for_each", [](auto& c) {
    std::for_each(c.begin(), c.end(), [](int& each) { each *= 3; });
    ranges::for_each(c, [](int& each) { ++each; });
    return std::accumulate(c.cbegin(), c.cend(), 0L);
  });
  on_sequences("rotate", [](auto& c) -> long {
    const int moved = *std::rotate(c.begin(), std::next(c.begin(), 7), c.end());
    return moved + ranges::distance(ranges::rotate(c, std::next(c.begin(), 20)));
  });
  on_sequences("partition", [](auto& c) -> long {
    const long odd = std::distance(c.begin(), std::partition(c.begin(), c.end(), is_odd));
    return odd * ranges::distance(ranges::partition(c, [](int each) { return each < 9; }));
  });
  on_sequences("remove and reverse", [](auto& c) -> long {
    c.erase(std::remove_if(c.begin(), c.end(), is_odd), c.end());
    ranges::reverse(c);
    return *ranges::max_element(c);
  });
  on_sequences("inserters", [](auto& c) -> long {
    ranges::copy(numbers{1, 2}, std::back_inserter(c));
    std::fill_n(std::inserter(c, std::next(c.begin())), 2, 77);
    return ranges::count(c, 77);
  });
}

TEST_CASE("sorting, searching and heap algorithms work on a vector") {
  on_vector("sort", [](auto& c) -> long {
    std::sort(c.begin(), c.end());
    return std::lower_bound(c.cbegin(), c.cend(), 20) - c.begin();
  });
  on_vector("ranges::sort", [](auto& c) -> long {
    ranges::sort(c, std::greater<>());
    return ranges::lower_bound(c, 20, std::greater<>()) - c.begin();
  });
  on_vector("stable_sort", [](auto& c) -> long { return std::stable_sort(c.begin(), c.end(), by_tens), c[9]; });
  on_vector("ranges::stable_sort", [](auto& c) -> long { return ranges::stable_sort(c, by_tens), c[9]; });
  on_vector("heap", [](auto& c) -> long {
    std::make_heap(c.begin(), c.end());
    ranges::pop_heap(c);
    const int greatest = std::exchange(c.back(), 17);
    ranges::push_heap(c);
    std::sort_heap(c.begin(), c.end());
    return greatest;
  });
}

TEST_CASE("std::stack, std::queue and std::priority_queue work over RW views") {
  estm::vector<int> pile(group(), {1});
  estm::list<int> line(group(), {1});
  estm::vector<int> heap(group(), {1, 5, 3});
  const auto use = [&](transaction& tx) {
    std::stack<int, estm::vectorRW<int>> stack(pile.rw(tx));
    std::queue<int, estm::listRW<int>> queue(line.rw(tx));
    std::priority_queue<int, estm::vectorRW<int>> greatest(std::less<int>(), heap.rw(tx));
    const auto exercise = [](auto& adapter) {
      adapter.push(4);
      adapter.emplace(2);
      adapter.pop();
    };
    exercise(stack);
    exercise(queue);
    exercise(greatest);
    CHECK(numbers{stack.top(), queue.front(), queue.back(), greatest.top()} == numbers{4, 4, 2, 4});
    CHECK((stack.size() == 2 && !queue.empty() && greatest.size() == 4));
  };
  test::aborted(use);
  committed(use);
  CHECK(test::committed_numbers(pile) == numbers{1, 4});
  CHECK(test::committed_numbers(line) == numbers{4, 2});
  CHECK(ranges::is_heap(test::committed_numbers(heap)));
}

TEST_CASE("set algorithms read views and write through inserters") {
  const estm::set<int> a(group(), {1, 2, 3, 5});
  estm::rb_set<int> b(group(), {2, 5, 8});
  estm::set<int> either{group()};
  estm::list<int> rest{group()};
  committed([&](transaction& tx) {
    const auto left = a.ro(tx);
    auto to_set = either.rw(tx);
    auto to_list = rest.rw(tx);
    std::set_union(left.begin(), left.end(), b.rw(tx).begin(), b.rw(tx).end(), std::inserter(to_set, to_set.end()));
    ranges::set_intersection(left, b.ro(tx), std::back_inserter(to_list));
    ranges::set_difference(left, b.rw(tx), std::front_inserter(to_list));
    CHECK(ranges::includes(to_set, left));
  });
  CHECK(test::committed_numbers(either) == numbers{1, 2, 3, 5, 8});
  CHECK(test::committed_numbers(rest) == numbers{3, 1, 2, 5});
}

TEST_CASE("std::views pipelines read and write through views, even temporary ones") {
  namespace views = std::views;
  estm::map<int, int> map{group()};
  estm::vector<estm::list<int>> rows(group(), 3);
  test::fill(map, 8);
  committed([&](transaction& tx) {
    for (int& value : map.rw(tx) | views::values | views::drop(6)) value = 0;
    auto odd = map.ro(tx) | views::values | views::filter(is_odd) | views::reverse | views::transform(std::negate<>());
    CHECK(numbers(odd.begin(), odd.end()) == numbers{-5, -3, -1});
    CHECK(ranges::find(map.rw(tx), 6, &std::pair<const int, int>::first)->second == 0);

    auto view = rows.rw(tx);
    view[0] = {1, 2};
    view[2] = {3};
    for (int& each : view | views::join) each *= 2;
    CHECK(ranges::equal(rows.ro(tx) | views::join, numbers{2, 4, 6}));
    std::reverse(view.begin(), view.end());
    CHECK(ranges::equal(rows.ro(tx) | views::join, numbers{6, 2, 4}));
  });
}

TEST_CASE("only dereferencing a write iterator clones an element, and only once") {
  using test::tracked;
  estm::vector<tracked> vector(group(), 3);
  committed([&](transaction& tx) {
    const long copies = tracked::copies;
    const estm::write_iterator<estm::vector<tracked>::iterator> first = estm::make_write(tx, vector.begin(tx));
    const estm::read_iterator<estm::vector<tracked>::iterator> last = estm::make_read(tx, vector.end(tx));
    CHECK((first < last && last > first && first + 3 == last && 3 + first == last && last - first == 3));
    CHECK(last[-1].value == 0);
    CHECK(tracked::copies == copies);
    first[2].value = 5;
    ++(first + 2)->value;
    CHECK(tracked::copies == copies + 1);
    CHECK(last[-1].value == 6);
  });
}
