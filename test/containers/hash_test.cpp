// The unordered containers under poor hashes, as they grow and shrink, and through their buckets.

#include "support/catch.hpp"
#include "support/engine.hpp"
#include "support/invariants.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

using estm::transaction;
using test::committed;
using test::ensure;
using test::group;

namespace {

// The identity, a constant, or the key in the high bits alone, by its state.
struct scaled_hash {
  std::size_t factor = 1;
  std::size_t operator()(int key) const { return static_cast<std::size_t>(key) * factor; }
};

using scaled_set = estm::unordered_set<int, scaled_hash>;

struct string_hash : std::hash<std::string_view> {
  using is_transparent = void;
};

// Returns the size of the fullest bucket.
std::size_t check_buckets(estm::unordered_setRO<int, scaled_hash> view) {
  std::size_t total = 0;
  std::size_t fullest = 0;
  for (std::size_t n = 0; n != view.bucket_count(); ++n) {
    ensure(std::all_of(view.begin(n), view.end(n), [&](int key) { return view.bucket(key) == n; }),
           "a key is in its bucket");
    total += view.bucket_size(n);
    fullest = std::max(fullest, view.bucket_size(n));
  }
  ensure(total == view.size(), "the buckets hold every key once");
  ensure(view.load_factor() <= view.max_load_factor(), "the load factor is within its limit");
  return fullest;
}

}  // namespace

TEST_CASE("a hash set grows and shrinks to nothing under any hash, in any order") {
  const std::size_t factor = GENERATE(std::size_t{0}, std::size_t{1}, std::size_t{1} << 44U);
  const int stride = GENERATE(1, 37);
  const int count = factor == 0 ? 101 : test::effort(1600) + 1;  // Primes, so that every stride meets every key.
  CAPTURE(factor, stride);
  scaled_set set(group(), 1, scaled_hash{factor});
  for (int done = 0; done != 2 * count;) {
    committed([&](transaction& tx) {
      for (const int stop = std::min(done + (count / 3), 2 * count); done != stop; ++done) {
        ensure(done < count ? set.insert(tx, done).second : set.erase(tx, done * stride % count) == 1,
               "each key comes and goes once");
      }
      test::check_invariants(tx, set);
      REQUIRE(static_cast<int>(set.size(tx)) == std::min(done, (2 * count) - done));
    });
  }
  test::fill(set, 3);
  CHECK(test::committed_numbers(set) == test::numbers{0, 1, 2});
}

TEST_CASE("the buckets partition the keys, and spread those of a weak hash") {
  const std::size_t factor = GENERATE(std::size_t{0}, std::size_t{1}, std::size_t{1024}, std::size_t{1} << 44U);
  scaled_set set(group(), 1, scaled_hash{factor});
  committed([&](transaction& tx) { CHECK(check_buckets(set.ro(tx)) == 0); });
  test::fill(set, 100);
  committed([&](transaction& tx) {
    auto view = set.rw(tx);
    CHECK((factor == 0 ? check_buckets(view) == 100 : check_buckets(view) < 8));
    view.max_load_factor(0.5F);
    CHECK(view.bucket_count() >= 200);
    view.reserve(300);
    CHECK(view.bucket_count() >= 600);
    check_buckets(view);
    CHECK(test::refused("above zero", [&] { view.max_load_factor(0); }));
  });
}

TEST_CASE("growth invalidates no iterator of a hash set, and a walk meets each old key once") {
  scaled_set set{group()};
  test::fill(set, 40);
  committed([&](transaction& tx) {
    test::numbers met;
    int next = 40;
    for (const int key : set.ro(tx)) {
      if (key >= 40) continue;
      met.push_back(key);
      for (int i = 0; i != 10; ++i) set.insert(tx, next++);
    }
    std::ranges::sort(met);
    CHECK((met.size() == 40 && std::ranges::adjacent_find(met) == met.end()));
  });
}

TEST_CASE("no insertion into a hash set copies more than a few nodes") {
  scaled_set set{group()};
  const auto copies = [] { return group().stats().slot_hits + group().stats().slot_misses; };
  std::uint64_t most = 0;
  for (int key = 0; key != test::effort(4000); ++key) {
    const std::uint64_t before = copies();
    committed([&](transaction& tx) { set.insert(tx, key); });
    most = std::max(most, copies() - before);
  }
  CHECK((0 < most && most < 16));
}

TEST_CASE("a transparent hash set is probed with a string_view") {
  const estm::unordered_set<std::string, string_hash, std::equal_to<>> set(group(), {"a", "c"});
  committed([&](transaction& tx) {
    const auto view = set.ro(tx);
    CHECK(*view.find(std::string_view("c")) == "c");
    CHECK((view.contains("a") && view.count(std::string_view("b")) == 0));
  });
}
