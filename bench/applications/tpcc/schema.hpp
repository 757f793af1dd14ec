#pragma once

// The tables of TPC-C. Money is in cents, and rates are in hundredths of a percent. Rows have about the sizes that the
// standard gives them, but text that no transaction looks into is filler, and a name is the number that it is made of.

#include "harness/memory.hpp"
#include "harness/tables.hpp"

#include <array>
#include <cstddef>
#include <cstdint>

namespace bench::tpcc {

using id = std::uint32_t;  // Counted from 1.
using cents = std::int64_t;
using date = std::int64_t;  // Zero for none.

template <std::size_t Length>
using text = std::array<char, Length>;

inline constexpr id districts_per_warehouse = 10;
inline constexpr id most_lines = 15;

struct scale {
  id warehouses;
  id items;
  id customers;  // In each district, which starts with an order from each.

  // Every last name is used in every district.
  [[nodiscard]] id last_names() const { return customers < 3000 ? customers / 3 : 1000; }
};

// A key is its columns packed into one number, which sorts as they do.
using key = std::uint64_t;

constexpr key district_key(id warehouse, id district) { return (key{warehouse} << 4U) | district; }
constexpr key stock_key(id warehouse, id item) { return (key{warehouse} << 32U) | item; }
constexpr key customer_key(key district, id customer) { return (district << 12U) | customer; }
constexpr key order_key(key district, id order) { return (district << 32U) | order; }
constexpr key line_key(key order, id line) { return (order << 4U) | line; }
constexpr key history_key(key customer, id payment) { return (customer << 32U) | payment; }
constexpr key customer_order_key(key customer, id order) { return (customer << 32U) | order; }
constexpr key name_key(key district, id last_name, id first_name) {
  return (((district << 10U) | last_name) << 32U) | first_name;
}

struct warehouse_row {
  int tax;
  cents year_to_date;
  text<10> name{};
  text<71> address{};
};

struct district_row {
  int tax;
  cents year_to_date;
  id next_order;
  text<10> name{};
  text<71> address{};
};

struct customer_row {
  int discount;
  bool bad_credit;
  cents balance = -1000;
  cents year_to_date = 1000;
  id payments = 1;
  id deliveries = 0;
  text<137> name_and_address{};
  text<500> data{};
};

struct history_row {
  key district;
  date paid;
  cents amount;
  text<24> data{};
};

struct item_row {
  cents price;
  text<78> name_and_data{};
};

struct stock_row {
  int quantity;
  int year_to_date = 0;
  int orders = 0;
  int remote_orders = 0;
  std::array<text<24>, districts_per_warehouse> district_info{};
  text<50> data{};
};

struct order_row {
  id customer;
  date entered;
  id carrier;  // Zero until it is delivered.
  id lines;
  bool all_local;
};

struct line_row {
  id item;
  id supplier;
  int quantity;
  cents amount;
  date delivered;
  text<24> district_info{};
};

// As in STO-Hash, a table that is never scanned is a hash table.
template <memory Memory>
struct database {
  explicit database(Memory& owner) : where(owner) {}

  Memory& where;
  unordered_map_in<Memory, key, warehouse_row> warehouses{where.group()};
  unordered_map_in<Memory, key, district_row> districts{where.group()};
  unordered_map_in<Memory, key, customer_row> customers{where.group()};
  unordered_map_in<Memory, key, history_row> history{where.group()};
  unordered_map_in<Memory, key, item_row> items{where.group()};
  unordered_map_in<Memory, key, stock_row> stock{where.group()};
  map_in<Memory, key, order_row> orders{where.group()};
  map_in<Memory, key, line_row> lines{where.group()};
  map_in<Memory, key, id> new_orders{where.group()};          // From order_key to the order.
  map_in<Memory, key, id> customers_by_name{where.group()};   // From name_key to the customer.
  map_in<Memory, key, id> orders_by_customer{where.group()};  // From customer_order_key to the order.
};

// Visits the entries of a map or view with keys in [first, last), in order.
template <class Table, std::invocable<key, const typename Table::mapped_type&> Visit>
void scan(const Table& table, key first, key last, Visit visit) {
  const auto end = table.end();
  for (auto it = table.lower_bound(first); it != end; ++it) {
    const auto& [at, row] = *it;
    if (at >= last) break;
    visit(at, row);
  }
}

}  // namespace bench::tpcc
