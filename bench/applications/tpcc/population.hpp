#pragma once

// The database at the start, as in clause 4.3.3 of the standard.

#include "applications/tpcc/schema.hpp"
#include "applications/tpcc/terminal.hpp"
#include "harness/timing.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

namespace bench::tpcc {

inline constexpr cents first_payment = 1000;

template <memory Memory>
class population {
 public:
  population(database<Memory>& db, scale size) : db_(db), size_(size) {}

  void load() {
    for (id item = 1; item <= size_.items; ++item) put(db_.items, item, item_row{any(100, 10'000)});
    for (id warehouse = 1; warehouse <= size_.warehouses; ++warehouse) load_warehouse(warehouse);
  }

 private:
  id any(id least, id most) { return between(random_, least, most); }
  int any_rate(id most) { return static_cast<int>(any(0, most)); }

  void put(auto& table, key at, const auto& row) {
    db_.where.atomically([&](auto& tx) { table.rw(tx).try_emplace(at, row); });
  }

  void load_warehouse(id warehouse) {
    const cents paid = first_payment * size_.customers;
    put(db_.warehouses, warehouse, warehouse_row{any_rate(2000), paid * districts_per_warehouse});
    for (id item = 1; item <= size_.items; ++item) {
      put(db_.stock, stock_key(warehouse, item), stock_row{static_cast<int>(any(10, 100))});
    }

    std::vector<id> buyers(size_.customers);
    std::iota(buyers.begin(), buyers.end(), 1);
    for (id number = 1; number <= districts_per_warehouse; ++number) {
      const key district = district_key(warehouse, number);
      put(db_.districts, district, district_row{any_rate(2000), paid, size_.customers + 1});
      for (id customer = 1; customer <= size_.customers; ++customer) load_customer(district, customer);
      std::shuffle(buyers.begin(), buyers.end(), std::minstd_rand(random_()));
      for (id order = 1; order <= size_.customers; ++order) load_order(warehouse, district, order, buyers[order - 1]);
    }
  }

  void load_customer(key district, id customer) {
    const key at = customer_key(district, customer);
    const id last_name =
        customer <= size_.last_names() ? customer - 1 : skewed(random_, 255, 0, size_.last_names() - 1);
    const id first_name = (any(0, 0xFFFF) << 12U) | customer;
    put(db_.customers, at, customer_row{any_rate(5000), any(1, 10) == 1});
    put(db_.customers_by_name, name_key(district, last_name, first_name), customer);
    put(db_.history, history_key(at, 1), history_row{district, 1, first_payment});
  }

  // The last three tenths of the orders have not been delivered.
  void load_order(id warehouse, key district, id order, id customer) {
    const key at = order_key(district, order);
    const bool delivered = order <= size_.customers * 7 / 10;
    const id lines = any(5, most_lines);
    put(db_.orders, at, order_row{customer, 1, delivered ? any(1, 10) : 0, lines, true});
    put(db_.orders_by_customer, customer_order_key(customer_key(district, customer), order), order);
    if (!delivered) put(db_.new_orders, at, order);
    for (id line = 1; line <= lines; ++line) {
      put(db_.lines, line_key(at, line),
          line_row{any(1, size_.items), warehouse, 5, delivered ? 0 : any(1, 999'999), delivered ? 1 : 0});
    }
  }

  database<Memory>& db_;
  scale size_;
  generator random_{1};
};

}  // namespace bench::tpcc
