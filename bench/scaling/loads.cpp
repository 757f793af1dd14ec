#include "scaling/loads.hpp"

#include <estm/counter.hpp>

#include "applications/tpcc/clerk.hpp"
#include "applications/tpcc/population.hpp"
#include "harness/tables.hpp"

#include <array>
#include <cstdint>
#include <memory>
#include <tuple>
#include <vector>

namespace bench::scaling {

namespace {

using estm::transaction;

job disjoint_vars(transactional& memory, traffic& lines, std::size_t threads) {
  const auto vars = std::make_shared<std::vector<estm::var<int>>>();
  while (vars->size() != threads) {
    const estm::var<int>& made = vars->emplace_back(memory.group());
    memory.read_only([&](transaction& tx) { std::ignore = made.get(tx), lines.name_last_used(tx, "a thread's var"); });
  }
  return [&memory, vars](std::size_t thread, generator& /*random*/) {
    memory.atomically([&](transaction& tx) { ++(*vars)[thread].openRW(tx); });
  };
}

job one_counter(transactional& memory, traffic& lines, std::size_t /*threads*/) {
  const auto sum = std::make_shared<estm::counter<long>>(memory.group());
  memory.read_only([&](transaction& tx) { std::ignore = sum->get(tx), lines.name_last_used(tx, "the counter"); });
  return [&memory, sum](std::size_t /*thread*/, generator& /*random*/) {
    memory.atomically([&](transaction& tx) { sum->add(tx, 1); });
  };
}

void name_table(transactional& memory, traffic& lines, const auto& table, const char* name) {
  memory.read_only([&](transaction& tx) { std::ignore = table.empty(tx), lines.name_last_used(tx, name); });
}

// The mix `thirds` of the map workload, on uniform keys.
template <class Map>
  requires Map::is_unique_map
job uniform_keys(transactional& memory, traffic& lines, std::size_t /*threads*/) {
  constexpr std::uint32_t range = 1U << 20U;
  const auto map = std::make_shared<Map>(memory.group());
  generator first_keys(1);
  for (std::uint32_t left = range / 2; left != 0;) {
    const auto key = static_cast<int>(below(first_keys, range));
    left -= memory.atomically([&](transaction& tx) { return map->try_emplace(tx, key, key).second ? 1U : 0U; });
  }
  name_table(memory, lines, *map, "the map");
  return [&memory, map](std::size_t /*thread*/, generator& random) {
    const auto key = static_cast<int>(below(random, range));
    const std::uint32_t kind = below(random, 3);
    memory.atomically([&](transaction& tx) {
      if (kind == 0) map->insert_or_assign(tx, key, key);
      if (kind == 1) map->erase(tx, key);
      if (kind == 2) std::ignore = map->contains(tx, key);
    });
  };
}

// A warehouse for each thread, with a fiftieth of the items and customers.
job tpcc_mix(transactional& memory, traffic& lines, std::size_t threads) {
  const tpcc::scale size{static_cast<tpcc::id>(threads), 2000, 60};
  const auto db = std::make_shared<tpcc::database<transactional>>(memory);
  tpcc::population(*db, size).load();
  name_table(memory, lines, db->warehouses, "warehouses");
  name_table(memory, lines, db->districts, "districts");
  name_table(memory, lines, db->customers, "customers");
  name_table(memory, lines, db->history, "history");
  name_table(memory, lines, db->stock, "stock");
  name_table(memory, lines, db->orders, "orders");
  name_table(memory, lines, db->lines, "order lines");
  name_table(memory, lines, db->new_orders, "new orders");
  name_table(memory, lines, db->orders_by_customer, "orders by customer");
  return [db, size](std::size_t thread, generator& random) {
    tpcc::terminal input(random, size, static_cast<tpcc::id>(thread + 1));
    tpcc::shift unused;
    tpcc::clerk(*db).serve(input, unused, 1);
  };
}

}  // namespace

std::span<const load> loads() {
  static constexpr std::array all{
      load{"vars", 1500, 0, &disjoint_vars},
      load{"counter", 1500, 0, &one_counter},
      load{"map", 600, 0, &uniform_keys<estm::map<int, int>>},
      load{"hash", 600, 0, &uniform_keys<estm::unordered_map<int, int>>},
      load{"tpcc", 100, 0.08, &tpcc_mix},
  };
  return all;
}

}  // namespace bench::scaling
