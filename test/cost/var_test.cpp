#include "cost/growth.hpp"
#include "cost/number.hpp"
#include "support/catch.hpp"

#include <estm/atomically.hpp>
#include <estm/counter.hpp>
#include <estm/shared.hpp>
#include <estm/test.hpp>
#include <estm/var.hpp>

#include <concepts>
#include <cstddef>
#include <deque>

namespace test::cost {

namespace {

template <std::constructible_from<estm::transaction_group&, number> Cell>
struct cell_scene final : scene {
  using scene::scene;

  Cell& at(int i) { return cells[static_cast<std::size_t>(i)]; }

  void fill(transaction& /*tx*/, int /*i*/) override { cells.emplace_back(group, number(1)); }
  void change(transaction& tx, int i) override { at(n + i).add(tx, 1); }
  void rival(transaction& tx, int /*j*/) override { at(0).add(tx, 1); }

  std::deque<Cell> cells;
};

template <std::constructible_from<estm::transaction_group&, number> Cell>
void check_sums() {
  check_rows<cell_scene<Cell>>({
      {"get", reads | commutes, [](auto& s, auto& tx, int i) { use(s.at(i + 1).get(tx)); }},
      {"add", writes | commutes, [](auto& s, auto& tx, int i) { s.at(i).add(tx, 1); }},
      {"test", reads | commutes, [](auto& s, auto& tx, int i) { use(s.at(i).test(tx, is_positive)); }},
      {"add and test", writes | commutes,
       [](auto& s, auto& tx, int i) { s.at(i).add(tx, 1), use(s.at(i).test(tx, is_positive)); }},
      {"add and get", writes | commutes,
       [](auto& s, auto& tx, int i) { s.at(i + 1).add(tx, 1), use(s.at(i + 1).get(tx)); }},
      {"get one", reads, [](auto& s, auto& tx, int) { use(s.at(0).get(tx)); }},
      {"add to one", writes | commutes, [](auto& s, auto& tx, int) { s.at(0).add(tx, 1); }},
      {"test one", reads, [](auto& s, auto& tx, int) { use(s.at(0).test(tx, is_positive)); }},
      {"add to and test one", writes,
       [](auto& s, auto& tx, int) { s.at(0).add(tx, 1), use(s.at(0).test(tx, is_positive)); }},
  });
}

using var_scene = cell_scene<estm::var<number>>;

constexpr auto both_positive = [](const number& x, const number& y) { return is_positive(x) && is_positive(y); };

TEST_CASE("a large transaction on counters takes linear steps and memory") { check_sums<estm::counter<number>>(); }

TEST_CASE("a large transaction on vars takes linear steps and memory") {
  check_sums<estm::var<number>>();
  check_rows<var_scene>({
      {"set", writes | commutes, [](auto& s, auto& tx, int i) { s.at(i + 1).set(tx, i); }},
      {"openRW", writes | commutes, [](auto& s, auto& tx, int i) { s.at(i + 1).openRW(tx) += 1; }},
      {"set one", writes | commutes, [](auto& s, auto& tx, int i) { s.at(1).set(tx, i); }},
      {"openRW one", writes | commutes, [](auto& s, auto& tx, int) { s.at(1).openRW(tx) += 1; }},
      {"test two", reads | commutes,
       [](auto& s, auto& tx, int i) { use(estm::test(tx, both_positive, s.at(0), s.at(i + 1))); }},
      {"construct and destroy", writes | commutes,
       [](auto&, auto& tx, int i) { estm::shared<number>::construct(tx, i)->destroy(tx); }},
  });
}

void hook() { schedule::count_step(); }

void write_in_second_alternative(var_scene& s, transaction& tx, int i) {
  estm::or_else(
      tx, [&](transaction& first) { s.at(i + 1).set(first, i), estm::retry(first); },
      [&](transaction& second) { s.at(i + 1).set(second, i); });
}

TEST_CASE("many hooks and alternatives take linear steps and memory") {
  check_rows<var_scene>({
      {"on_commit", writes | commutes, [](auto&, auto& tx, int) { tx.on_commit(&hook); }},
      {"on_abort", writes | commutes, [](auto&, auto& tx, int) { tx.on_abort(&hook); }},
      {"or_else", writes | commutes, write_in_second_alternative},
  });
}

}  // namespace

}  // namespace test::cost
