// Which operations conflict. Each row is an operation. The columns are the first rows again: those that write.
// An x means that the row's transaction loses if the column's commits first; with a dot, both commit.
// A row that has no column makes no other lose, which is checked too.

#include "containers/table.hpp"

#include <cstddef>
#include <iterator>
#include <numeric>

using test::check_table;

namespace {

template <class Range>
int sum(const Range& range) {
  const test::numbers all = test::numbers_in(range);
  return std::accumulate(all.begin(), all.end(), 0);
}

constexpr auto positive = [](int value) { return value > 0; };
constexpr auto several = [](std::size_t size) { return size > 1; };

// clang-format off
template <class Map>
test::table<Map> keyed_table() {
  return {
      //   A B C D E F
      ROW("x . . . . .", c.try_emplace(15, 15).second),  // A
      ROW(". x . . . .", c.try_emplace(16, 16).second),  // B
      ROW(". . x . x x", c.erase(10)),                   // C
      ROW(". . . x . x", c.erase(20)),                   // D
      ROW(". . x . x x", ++c.at(10)),                    // E
      ROW("x x x x x x", c.clear()),                     // F
      ROW(". . x . . x", c.contains(10)),
      ROW("x . . . . .", c.contains(15)),
      ROW("x . . . . .", c.erase(15)),
      ROW(". . x . . x", c.try_emplace(10, 0).second),
      ROW(". . x . x x", ro.at(10)),
      ROW("x x x x . x", c.size()),
      ROW(". . . . . x", c.test_size(several)),
      ROW(". . . . . x", c.empty()),
      ROW("x x x x x x", sum(ro)),
  };
}

}  // namespace

TEST_CASE("the conflicts of a map of 0, 10, 20 and more are as in the table", "[overlapping]") {
  auto rows = keyed_table<estm::map<int, int>>();
  rows.insert(rows.end(), {
      //   A B C D E F
      ROW(". x . x . x", ro.lower_bound(16)->first),
      ROW(". x . x . x", ro.upper_bound(15)->first),
      ROW("x x x x . x", std::next(ro.find(10))->first),
      ROW("x x x x x x", std::prev(ro.find(20))->first),
      ROW(". . . . . x", ro.begin()->first),
      ROW(". . . . . x", ro.rbegin()->first),
  });
  check_table(5, rows);
  if (test::commutes()) check_table(16, rows);  // The leaf is full, so an insertion splits it.
}

TEST_CASE("the conflicts of an unordered_map of 0, 10, 20 and more are as in the table", "[overlapping]") {
  check_table(5, keyed_table<estm::unordered_map<int, int>>());
  if (test::commutes()) check_table(16, keyed_table<estm::unordered_map<int, int>>());  // The bucket is full.
}

TEMPLATE_TEST_CASE("the conflicts of a map's add and test are as in the table", "[overlapping]",
                   (estm::map<int, int>), (estm::unordered_map<int, int>), (estm::rb_map<int, int>)) {
  check_table<TestType>(5, {
      //   A B C D
      ROW(". . . x", c.add(10, -4)),                               // A
      ROW(". . . x", c.add(10, -10)),                              // B
      ROW(". x . x", c.test(10, positive) ? c.add(10, -1) : void()),  // C
      ROW("x x x x", c.erase(10)),                                 // D
      ROW(". x . x", c.test(10, positive)),
      ROW("x x x x", ro.at(10)),
  });
}

TEST_CASE("the conflicts of a vector of five elements are as in the table", "[overlapping]") {
  check_table<estm::vector<int>>(5, {
      //   A B C D E F
      ROW(". . . . . .", c.push_back(1)),                // A
      ROW("x x . x x x", c.pop_back()),                  // B
      ROW(". . x . x x", ++c[1]),                        // C
      ROW(". x . x x x", ++c[4]),                        // D
      ROW("x x . . x x", void(c.insert(c.begin(), 7))),  // E
      ROW("x x . . x x", c.clear()),                     // F
      ROW(". . x . x x", ro[1]),
      ROW(". . . . x x", ro.front()),
      ROW("x x . x x x", ro.back()),
      ROW("x x . . x x", c.size()),
      ROW(". . . . . x", c.test_size(several)),
      ROW(". . . . . x", c.empty()),
      ROW("x x x x x x", sum(ro)),
  });
}

TEST_CASE("the conflicts of appends to a vector that must grow are as in the table", "[overlapping]") {
  check_table<estm::vector<int>>(16, {
      //   A B C D
      ROW(". . . .", c.push_back(1)),            // A
      ROW(". . . .", ++c.emplace_back(2)),       // B
      ROW("x x x x", c.push_back(3), c.size()),  // C
      ROW("x x x x", c.push_back(4), ro[16]),    // D
  });
}

TEST_CASE("the conflicts of a deque of three elements are as in the table", "[overlapping]") {
  check_table<estm::deque<int>>(3, {
      //   A B C D E F
      ROW("x . x . . .", c.push_front(1)),               // A
      ROW(". . . . . .", c.push_back(2)),                // B
      ROW("x . x . . x", c.pop_front()),                 // C
      ROW(". x . x . x", c.pop_back()),                  // D
      ROW("x . x . x x", ++c[1]),                        // E
      ROW("x x x x . x", c.clear()),                     // F
      ROW("x . x . . x", ro.front()),
      ROW(". x . x . x", ro.back()),
      ROW("x x x x . x", c.size()),
      ROW(". . . . . x", c.test_size(several)),
      ROW(". . . . . x", c.empty()),
      ROW("x x x x x x", sum(ro)),
  });
}

TEST_CASE("the conflicts of a list of eight elements are as in the table", "[overlapping]") {
  check_table<estm::list<int>>(8, {
      //   A B C D E F G
      ROW("x . x . . . x", c.push_front(1)),                              // A
      ROW(". x . x . . x", c.push_back(2)),                               // B
      ROW("x . x . . . x", c.pop_front()),                                // C
      ROW(". x . x . . x", c.pop_back()),                                 // D
      ROW("x . x . x . x", ++*std::next(c.begin(), 3)),                   // E
      ROW("x . x . . x x", void(c.insert(std::next(c.begin(), 4), 3))),  // F
      ROW("x x x x x x x", c.clear()),                                    // G
      ROW("x . x . . . x", ro.front()),
      ROW(". x . x . . x", ro.back()),
      ROW("x x x x . x x", c.size()),
      ROW(". . . . . . x", c.test_size(several)),
      ROW(". . . . . . x", c.empty()),
      ROW("x x x x x x x", sum(ro)),
  });
}

TEST_CASE("the conflicts of an array are as in the table", "[overlapping]") {
  check_table<estm::array<int, 3>>(3, {
      //   A B C
      ROW("x . x", ++c[0]),     // A
      ROW(". x x", ++c[1]),     // B
      ROW("x x x", c.fill(7)),  // C
      ROW("x . x", ro[0]),
      ROW(". . .", c.size()),
      ROW("x x x", sum(ro)),
  });
}

TEST_CASE("the conflicts of a queue that is neither empty nor full are as in the table", "[overlapping]") {
  const test::table<estm::queue<int>> rows{
      //   A B C D E F
      ROW(". . . . . x", c.push(1)),       // A
      ROW(". . . . . x", c.try_push(2)),   // B
      ROW(". . x x x .", c.pop()),         // C
      ROW(". . x x x .", ++c.front()),     // D
      ROW("x x x x x .", sum(c.drain())),  // E
      ROW(". . . . . x", c.close()),       // F
      ROW(". . x x x .", ro.front()),
      ROW("x x . . x .", ro.back()),
      ROW("x x x . x .", c.size()),
      ROW(". . . . x .", c.test_size(several)),
      ROW(". . . . x .", c.empty()),
      ROW(". . . . . x", c.closed()),
  };
  check_table(3, rows);
  check_table(3, rows, estm::capacity{5});
}

TEST_CASE("the conflicts of a queue at its limits are as in the tables", "[overlapping]") {
  using queue = estm::queue<int>;
  check_table<queue>(0, {
      //   A B    Empty.
      ROW(". .", c.push(1)),           // A
      ROW("x .", c.push(2), c.pop()),  // B
      ROW("x .", c.try_pop().has_value()),
      ROW("x .", c.empty()),
  });
  check_table<queue>(1, {
      //   A B    One element.
      ROW(". .", c.push(1)),  // A
      ROW(". x", c.pop()),    // B
      ROW(". x", c.empty()),
  });
  check_table<queue>(3, {
      //   A B    Room for one.
      ROW("x .", c.push(1)),  // A
      ROW(". x", c.pop()),    // B
  }, estm::capacity{4});
  check_table<queue>(4, {
      //   A    Full.
      ROW("x", c.pop()),  // A
      ROW("x", c.try_push(1)),
  }, estm::capacity{4});
}

TEST_CASE("the conflicts of a priority_queue of 0, 10 and 20, ordered by tens, are as in the tables", "[overlapping]") {
  using queue = estm::priority_queue<int, test::by_tens>;
  check_table<queue>(3, {
      //   A B C D E
      ROW(". . . . .", c.push(30)),      // A, which would come out first.
      ROW(". . . . .", c.push(21)),      // B, which ties with the top.
      ROW(". . . . .", c.push(5)),       // C
      ROW("x . . x x", c.pop()),         // D
      ROW("x x x x x", sum(c.drain())),  // E
      ROW("x . . x x", c.top()),
      ROW("x x x x x", c.size()),
      ROW(". . . . x", c.test_size(several)),
      ROW(". . . . x", c.empty()),
  });
  check_table<queue>(0, {
      //   A B    Empty.
      ROW(". .", c.push(1)),  // A
      ROW(". .", c.push(2)),  // B
      ROW("x x", c.try_pop().has_value()),
      ROW("x x", c.empty()),
  });
}

TEST_CASE("the conflicts of a var and a counter that hold 2 are as in the tables", "[overlapping]") {
  check_table<estm::var<int>>(0, {
      //   A B C D
      ROW(". . . .", c.add(tx, -1)),                                   // A
      ROW(". . . .", c.add(tx, -2)),                                   // B
      ROW(". x . .", c.test(tx, positive) ? c.add(tx, -1) : void()),  // C
      ROW(". . . .", c.set(tx, 7)),                                    // D
      ROW("x x x x", c.get(tx)),
      ROW(". x . .", c.test(tx, positive)),
  }, 2);
  check_table<estm::counter<int>>(0, {
      //   A B C
      ROW(". . .", c.add(tx, -1)),                                   // A
      ROW(". . .", c.add(tx, -2)),                                   // B
      ROW(". x .", c.test(tx, positive) ? c.add(tx, -1) : void()),  // C
      ROW("x x x", c.get(tx)),
      ROW(". x .", c.test(tx, positive)),
  }, 2);
}
// clang-format on
