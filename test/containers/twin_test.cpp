#include "containers/twin.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <list>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

// Int keys lie in a B+tree's nodes and strings behind pointers, so each index is run with both.

using std::string;
using test::check_against_twin;

TEST_CASE("a map behaves as a std::map") { check_against_twin<estm::map<int, int>, std::map<int, int>>(); }
TEST_CASE("a set behaves as a std::set") { check_against_twin<estm::set<string>, std::set<string>>(); }
TEST_CASE("an rb_map behaves as a std::map") { check_against_twin<estm::rb_map<int, int>, std::map<int, int>>(); }
TEST_CASE("an rb_set behaves as a std::set") { check_against_twin<estm::rb_set<string>, std::set<string>>(); }
TEST_CASE("a list behaves as a std::list") { check_against_twin<estm::list<int>, std::list<int>>(); }
TEST_CASE("a vector behaves as a std::vector") { check_against_twin<estm::vector<string>, std::vector<string>>(); }
TEST_CASE("a deque behaves as a std::deque") { check_against_twin<estm::deque<int>, std::deque<int>>(); }
TEST_CASE("a list_set behaves as a std::set") { check_against_twin<estm::list_set<int>, std::set<int>>(); }
TEST_CASE("an array behaves as a std::array") { check_against_twin<estm::array<int, 5>, std::array<int, 5>>(); }

TEST_CASE("an unordered_map behaves as a std::unordered_map") {
  check_against_twin<estm::unordered_map<int, int>, std::unordered_map<int, int>>();
}

TEST_CASE("an unordered_set whose keys share hashes behaves as a std::unordered_set") {
  check_against_twin<estm::unordered_set<string, test::weak_hash<3>>, std::unordered_set<string, test::weak_hash<3>>>();
}

TEST_CASE("a multimap behaves as a std::multimap") {
  check_against_twin<estm::multimap<int, int>, std::multimap<int, int>>();
}

TEST_CASE("a map with tiny nodes behaves as a std::map") {
  check_against_twin<test::tiny_map<string, int>, std::map<string, int>>();
}

TEST_CASE("a set with tiny nodes behaves as a std::set") { check_against_twin<test::tiny_set<int>, std::set<int>>(); }

TEMPLATE_TEST_CASE("a tall tree keeps its shape as it is filled and drained in any order", "", (estm::map<int, int>),
                   (test::tiny_map<string, int>), test::tiny_set<int>, estm::rb_set<string>) {
  constexpr int count = 1009;  // A prime, so that every stride meets every key.
  const int stride = GENERATE(1, 1008, 377);
  TestType container{test::group()};
  int done = 0;
  while (done != 2 * count) {
    test::committed([&](estm::transaction& tx) {
      for (const int stop = std::min(done + 150, 2 * count); done != stop; ++done) {
        const int key = done * stride % count;
        if (done < count) {
          test::add(container.rw(tx), key);
        } else {
          container.erase(tx, test::sample<typename TestType::key_type>(key));
        }
      }
      test::check_invariants(tx, container);
      REQUIRE(static_cast<int>(container.size(tx)) == std::min(done, (2 * count) - done));
    });
  }
}
