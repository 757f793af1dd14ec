#include "cost/container_scene.hpp"
#include "cost/number.hpp"
#include "support/catch.hpp"
#include "support/containers.hpp"

#include <estm/deque.hpp>
#include <estm/list.hpp>
#include <estm/list_set.hpp>
#include <estm/map.hpp>
#include <estm/multiset.hpp>
#include <estm/priority_queue.hpp>
#include <estm/queue.hpp>
#include <estm/rb_map.hpp>
#include <estm/rb_set.hpp>
#include <estm/set.hpp>
#include <estm/unordered_map.hpp>
#include <estm/unordered_set.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <type_traits>
#include <unordered_set>

namespace test::cost {

namespace {

template <class Container>
concept has_keys = requires { typename Container::key_type; };

template <has_keys Container>
struct keyed_scene : container_scene<Container> {
  using container_scene<Container>::container_scene;

  static void put(transaction& tx, Container& into, std::int64_t where) {
    if constexpr (requires { typename Container::mapped_type; }) {
      into.try_emplace(tx, where, 1);
    } else {
      into.insert(tx, where);
    }
  }

  void add(transaction& tx, std::int64_t where) { put(tx, this->c, where); }

  // Descending, which is the only quick way to fill a list_set.
  void fill(transaction& tx, int i) override { add(tx, key(this->size() - 1 - i)); }
  void change(transaction& tx, int i) override {
    i % 2 == 0 ? use(this->c.erase(tx, key(i / 2))) : add(tx, key(this->n + i, 1));
  }

  // It is likely to share a leaf with the last key of a loop.
  void rival(transaction& tx, int j) override { add(tx, key(this->middle() - 1, 2 + j)); }
};

// Only its front can be reached in constant time, and no work there commutes.
struct list_set_scene final : keyed_scene<estm::list_set<number>> {
  using keyed_scene::keyed_scene;

  void change(transaction& tx, int i) override { add(tx, key(-1 - i)); }
  void rival(transaction& tx, int j) override { bystander.set(tx, j); }

  estm::var<int> bystander{group, 0};
};

// `by_key` and `by_order` say whether work on other keys, and on other ranges, commutes.
template <has_keys Container>
void check_keys(unsigned by_key, unsigned by_order) {
  check_rows<keyed_scene<Container>>({
      {"insert ascending", writes | by_key, [](auto& s, auto& tx, int i) { s.add(tx, key(s.size() + i)); }},
      {"insert at random", writes | by_key, [](auto& s, auto& tx, int i) { s.add(tx, key(s.shuffled(i), 1)); }},
      {"erase by key", writes | by_key, [](auto& s, auto& tx, int i) { s.c.erase(tx, key(s.shuffled(i))); }},
      {"erase(begin())", writes | by_order, [](auto& s, auto& tx, int) { s.c.erase(tx, s.ro.begin(tx)); }},
      {"find", reads | by_key, [](auto& s, auto& tx, int i) { use(s.ro.find(tx, key(s.shuffled(i)))); }},
  });
}

// A set is its map's index with another kind of entry, so only the maps run the rest.
template <has_keys Map>
void check_map(unsigned by_key, unsigned by_order) {
  check_keys<Map>(by_key, by_order);
  check_rows<keyed_scene<Map>>({
      {"insert a present key", reads | by_key, [](auto& s, auto& tx, int i) { s.add(tx, key(i)); }},
      {"insert and erase one key", writes, [](auto& s, auto& tx, int) { s.add(tx, -1), s.c.erase(tx, -1); }},
      {"find an absent key", reads | by_key, [](auto& s, auto& tx, int i) { use(s.ro.contains(tx, key(i, -1))); }},
      {"find one key", reads, [](auto& s, auto& tx, int) { use(s.ro.find(tx, key(s.n))); }},
      {"at", reads | by_key, [](auto& s, auto& tx, int i) { use(s.ro.at(tx, key(i))); }},
      {"operator[]", writes | by_key, [](auto& s, auto& tx, int i) { s.c.rw(tx)[key(i / 2, i % 2)] += 1; }},
      {"insert_or_assign", writes | by_key, [](auto& s, auto& tx, int i) { s.c.insert_or_assign(tx, key(i), 2); }},
      {"begin", reads, [](auto& s, auto& tx, int) { use(s.ro.begin(tx)); }},
      {"++", reads | by_order, [](auto& s, auto& tx, int i) { s.step_forwards(tx, i); }},
      {"size", reads, [](auto& s, auto& tx, int) { use(s.c.size(tx)); }},
      {"empty", reads, [](auto& s, auto& tx, int) { use(s.c.empty(tx)); }},
      {"test_size", reads, [](auto& s, auto& tx, int) { use(s.c.test_size(tx, is_above_one)); }},
      {"erase and empty", writes | by_key, [](auto& s, auto& tx, int i) { s.c.erase(tx, key(i)), use(s.c.empty(tx)); }},
      {"swap", writes, [](auto& s, auto& tx, int) { s.c.swap(tx, s.other); }},
      {"merge one", writes | by_key,
       [](auto& s, auto& tx, int i) { s.put(tx, s.other, key(i, 1)), s.c.merge(tx, s.other); }},
      {"merge all", writes | once, [](auto& s, auto& tx, int) { s.other.merge(tx, s.c); }},
      {"scan", reads | once, [](auto& s, auto& tx, int) { s.scan(tx); }},
      {"clear", writes | once, [](auto& s, auto& tx, int) { s.c.clear(tx); }},
  });
}

template <has_keys Map>
void check_order(unsigned by_order) {
  check_rows<keyed_scene<Map>>({
      {"insert descending", writes | by_order, [](auto& s, auto& tx, int i) { s.add(tx, key(-1 - i)); }},
      {"erase(prev(end()))", writes | by_order, [](auto& s, auto& tx, int) { s.c.erase(tx, s.last(tx)); }},
      {"lower_bound", reads | by_order, [](auto& s, auto& tx, int i) { use(s.ro.lower_bound(tx, key(i, -1))); }},
      {"upper_bound", reads | by_order, [](auto& s, auto& tx, int i) { use(s.ro.upper_bound(tx, key(i))); }},
      {"equal_range", reads | by_order, [](auto& s, auto& tx, int i) { use(s.ro.equal_range(tx, key(i))); }},
      {"lower_bound over erased keys", writes | by_order,
       [](auto& s, auto& tx, int i) { s.c.erase(tx, key(i)), use(s.ro.lower_bound(tx, key(0))); }},
      {"--", reads | by_order, [](auto& s, auto& tx, int i) { s.step_backwards(tx, i); }},
  });
}

constexpr unsigned may_conflict = 0;

TEST_CASE("a large transaction on a map or a set takes linear steps and memory") {
  check_map<estm::map<number, number>>(commutes, commutes);
  check_order<estm::map<number, number>>(commutes);
  INFO("set");
  check_keys<estm::set<number>>(commutes, commutes);
}

TEST_CASE("a large transaction on an rb_map or an rb_set takes linear steps and memory") {
  check_map<estm::rb_map<number, number>>(may_conflict, may_conflict);
  check_order<estm::rb_map<number, number>>(may_conflict);
  INFO("rb_set");
  check_keys<estm::rb_set<number>>(may_conflict, may_conflict);
}

TEST_CASE("a large transaction on an unordered_map or an unordered_set takes linear steps and memory") {
  using hash_map = estm::unordered_map<number, number, number_hash>;
  check_map<hash_map>(commutes, may_conflict);
  check_rows<keyed_scene<hash_map>>({
      {"reserve", writes,
       [](auto& s, auto& tx, int i) { s.c.reserve(tx, static_cast<std::size_t>(s.size() + (i % s.n))); }},
      {"bucket_size", reads, [](auto& s, auto& tx, int i) { use(s.c.bucket_size(tx, s.c.bucket(tx, key(i)))); }},
  });
  INFO("unordered_set");
  check_keys<estm::unordered_set<number, number_hash>>(commutes, may_conflict);
}

TEST_CASE("a large transaction on plain entries takes linear steps and memory") {
  const auto check = []<class Map>(std::type_identity<Map>, unsigned by_order) {
    check_rows<keyed_scene<Map>>({
        {"operator[]", writes | commutes, [](auto& s, auto& tx, int i) { s.c.rw(tx)[key(i / 2, i % 2)] += 1; }},
        {"add", writes | commutes, [](auto& s, auto& tx, int i) { s.c.add(tx, key(i / 2, i % 2), 1); }},
        {"add to and test one key", writes,
         [](auto& s, auto& tx, int) { s.c.add(tx, key(0), 1), use(s.c.test(tx, key(0), is_above_one)); }},
        {"test", reads | commutes, [](auto& s, auto& tx, int i) { use(s.c.test(tx, key(i), is_above_one)); }},
        {"assign to one key", writes, [](auto& s, auto& tx, int i) { s.c.insert_or_assign(tx, key(0), i); }},
        {"at", reads | commutes, [](auto& s, auto& tx, int i) { use(s.ro.at(tx, key(s.shuffled(i)))); }},
        {"erase(begin())", writes | by_order, [](auto& s, auto& tx, int) { s.c.erase(tx, s.ro.begin(tx)); }},
    });
  };
  check(std::type_identity<estm::map<std::int64_t, int>>(), commutes);
  INFO("unordered_map");
  check(std::type_identity<estm::unordered_map<std::int64_t, int>>(), may_conflict);
}

struct equal_keys_scene final : container_scene<estm::multiset<number>> {
  using container_scene::container_scene;

  void fill(transaction& tx, int /*i*/) override { c.insert(tx, 0); }
  void change(transaction& tx, int /*i*/) override { c.insert(tx, 0); }
  void rival(transaction& tx, int j) override { c.insert(tx, -1 - j); }
};

TEST_CASE("a large transaction on equal keys takes linear steps and memory") {
  check_rows<equal_keys_scene>({
      {"insert", writes | commutes, [](auto& s, auto& tx, int) { s.c.insert(tx, 0); }},
      {"erase the first", writes, [](auto& s, auto& tx, int) { s.c.erase(tx, s.ro.find(tx, 0)); }},
      {"count", reads | once, [](auto& s, auto& tx, int) { s.c.insert(tx, 1), use(s.c.count(tx, 0)); }},
  });
}

TEST_CASE("an empty container allocates nothing") {
  fresh_group data;
  const measurement result = measure({unlimited, unlimited}, [&] {
    const estm::map<number, number> map{data.group};
    const estm::unordered_set<number, number_hash> set{data.group};
    const estm::queue<int> queue{data.group};
    const estm::list<int> list{data.group};
    const estm::vector<int> vector{data.group};
    const estm::deque<int> deque{data.group};
    const estm::priority_queue<number> heap{data.group};
  });
  CHECK((result.failure.empty() && result.used.bytes == 0));
}

TEST_CASE("a list with one element takes under 300 bytes") {
  constexpr int count = 10'000;
  fresh_group data;
  std::deque<estm::list<int>> lists;
  while (lists.size() != count) lists.emplace_back(data.group);
  const measurement result = measure({unlimited, std::int64_t{300} * count}, [&] {
    for (auto& each : lists) estm::atomically(data.group, [&](transaction& tx) { each.push_back(tx, 1); });
  });
  CHECK(result.failure == "");
}

TEST_CASE("keys that all have one hash are compared no more often than in std::") {
  static long comparisons = 0;
  using counting_equal = decltype([](int a, int b) { return ++comparisons, a == b; });
  const auto count_for = [](auto with_set) {
    comparisons = 0;
    for (int i = 0; i != 300; ++i) with_set([&](auto&& set) { set.insert(i); });
    for (int i = 0; i != 600; ++i) with_set([&](auto&& set) { use(set.contains(i)); });
    // From both ends in turn, since the two sets search from opposite ends.
    for (int i = 0; i != 300; ++i) with_set([&](auto&& set) { set.erase(i % 2 == 0 ? i / 2 : 299 - (i / 2)); });
    return comparisons;
  };
  std::unordered_set<int, weak_hash<1>, counting_equal> theirs;
  theirs.reserve(300);  // A rehash would shuffle its keys, and the erasures would meet them in another order.
  estm::unordered_set<int, weak_hash<1>, counting_equal> ours;
  const long allowed = count_for([&](auto step) { step(theirs); });
  CHECK(count_for([&](auto step) { estm::atomically([&](transaction& tx) { step(ours.rw(tx)); }); }) <= allowed);
}

TEST_CASE("a large transaction on the front of a list_set takes linear steps and memory") {
  check_rows<list_set_scene>({
      {"insert descending", writes | commutes, [](auto& s, auto& tx, int i) { s.add(tx, key(-1 - i)); }},
      {"erase(begin())", writes | commutes, [](auto& s, auto& tx, int) { s.c.erase(tx, s.ro.begin(tx)); }},
      {"++", reads | commutes, [](auto& s, auto& tx, int i) { s.step_forwards(tx, i); }},
      {"size", reads | commutes, [](auto& s, auto& tx, int) { use(s.c.size(tx)); }},
      {"empty", reads | commutes, [](auto& s, auto& tx, int) { use(s.c.empty(tx)); }},
      {"swap", writes | commutes, [](auto& s, auto& tx, int) { s.c.swap(tx, s.other); }},
      {"clear", writes | commutes | once, [](auto& s, auto& tx, int) { s.c.clear(tx); }},
  });
}

}  // namespace

}  // namespace test::cost
