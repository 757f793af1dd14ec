#pragma once

// The five transactions, as in clauses 2.4 to 2.8 of the standard. Each returns a figure that its terminal would show.

#include "applications/tpcc/schema.hpp"
#include "applications/tpcc/terminal.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <string>
#include <vector>

namespace bench::tpcc {

struct unknown_item {};

template <memory Memory>
class transactions {
 public:
  using transaction = typename Memory::transaction;

  explicit transactions(database<Memory>& db) : db_(db) {}

  // Returns the order's total, or throws unknown_item.
  cents new_order(transaction& tx, const new_order_input& input, date now) {
    const auto prices = prices_of(tx, input);
    // A lock cannot roll back, so that version refuses the order before changing anything.
    if (std::same_as<Memory, single_lock> && !all_known(prices, input)) throw unknown_item{};

    const key in = district_key(input.warehouse, input.district);
    const key buyer = customer_key(in, input.customer);
    district_row& district = db_.districts.rw(tx).at(in);
    const id order = district.next_order++;
    const key at = order_key(in, order);
    const bool all_local =
        std::ranges::all_of(input.lines(), [&](auto line) { return line.supplier == input.warehouse; });
    db_.orders.rw(tx).try_emplace(at, order_row{input.customer, now, 0, input.line_count, all_local});
    db_.new_orders.rw(tx).try_emplace(at, order);
    db_.orders_by_customer.rw(tx).try_emplace(customer_order_key(buyer, order), order);

    cents total = 0;
    for (id i = 0; i != input.line_count; ++i) {
      if (!prices[i]) throw unknown_item{};
      const auto [item, supplier, quantity] = input.lines()[i];
      stock_row& stock = db_.stock.rw(tx).at(stock_key(supplier, item));
      stock.quantity += (stock.quantity >= quantity + 10 ? 0 : 91) - quantity;
      stock.year_to_date += quantity;
      ++stock.orders;
      if (supplier != input.warehouse) ++stock.remote_orders;
      const line_row line{item, supplier, quantity, *prices[i] * quantity, 0, stock.district_info[input.district - 1]};
      db_.lines.rw(tx).try_emplace(line_key(at, i + 1), line);
      total += line.amount;
    }
    const int tax = db_.warehouses.ro(tx).at(input.warehouse).tax + district.tax;
    return total * (10'000 - db_.customers.ro(tx).at(buyer).discount) * (10'000 + tax) / 100'000'000;
  }

  // Returns the customer's new balance.
  cents payment(transaction& tx, const payment_input& input, date now) {
    warehouse_row& warehouse = db_.warehouses.rw(tx).at(input.warehouse);
    district_row& district = db_.districts.rw(tx).at(input.district);
    warehouse.year_to_date += input.amount;
    district.year_to_date += input.amount;

    const key payer = find_customer(tx, input.customer);
    customer_row& customer = db_.customers.rw(tx).at(payer);
    customer.balance -= input.amount;
    customer.year_to_date += input.amount;
    ++customer.payments;
    if (customer.bad_credit) {
      const std::string note =
          std::to_string(payer) + ' ' + std::to_string(input.district) + ' ' + std::to_string(input.amount) + ' ';
      std::copy_backward(customer.data.begin(), customer.data.end() - std::ssize(note), customer.data.end());
      std::ranges::copy(note, customer.data.begin());
    }

    history_row record{input.district, now, input.amount};
    std::ranges::copy(district.name, std::ranges::copy(warehouse.name, record.data.begin()).out);
    db_.history.rw(tx).try_emplace(history_key(payer, customer.payments), record);
    return customer.balance;
  }

  // Returns the customer's balance, less the amount of their latest order if it is still to be delivered.
  cents order_status(transaction& tx, const customer_choice& choice) const {
    const key buyer = find_customer(tx, choice);
    auto latest = db_.orders_by_customer.ro(tx).lower_bound(customer_order_key(buyer + 1, 0));
    const key order = order_key(choice.district, (--latest)->second);
    cents amount = 0;
    scan(db_.lines.ro(tx), line_key(order, 0), line_key(order + 1, 0),
         [&](key /*at*/, const line_row& line) { amount += line.amount; });
    return db_.customers.ro(tx).at(buyer).balance - (db_.orders.ro(tx).at(order).carrier == 0 ? amount : 0);
  }

  // Delivers the oldest new order of each district, and returns how many there were.
  int delivery(transaction& tx, id warehouse, id carrier, date now) {
    int delivered = 0;
    for (id number = 1; number <= districts_per_warehouse; ++number) {
      const key district = district_key(warehouse, number);
      const auto& waiting = db_.new_orders.ro(tx);
      const auto oldest = waiting.lower_bound(order_key(district, 0));
      if (oldest == waiting.end() || oldest->first >= order_key(district + 1, 0)) continue;
      const key at = oldest->first;
      db_.new_orders.rw(tx).erase(at);

      order_row& order = db_.orders.rw(tx).at(at);
      order.carrier = carrier;
      customer_row& customer = db_.customers.rw(tx).at(customer_key(district, order.customer));
      ++customer.deliveries;
      auto next = db_.lines.rw(tx).find(line_key(at, 1));
      for (id i = 1; i <= order.lines; ++i) {
        line_row& line = next->second;
        line.delivered = now;
        customer.balance += line.amount;
        if (i != order.lines) ++next;
      }
      ++delivered;
    }
    return delivered;
  }

  // Returns how many items of the district's last twenty orders have less than this much in stock.
  std::int64_t stock_level(transaction& tx, id warehouse, id number, int threshold) const {
    const key district = district_key(warehouse, number);
    const key end = order_key(district, db_.districts.ro(tx).at(district).next_order);
    std::vector<id> low;
    scan(db_.lines.ro(tx), line_key(end - 20, 0), line_key(end, 0), [&](key /*at*/, const line_row& line) {
      if (db_.stock.ro(tx).at(stock_key(warehouse, line.item)).quantity < threshold) low.push_back(line.item);
    });
    std::sort(low.begin(), low.end());
    return std::unique(low.begin(), low.end()) - low.begin();
  }

 private:
  using price_list = std::array<std::optional<cents>, most_lines>;

  price_list prices_of(transaction& tx, const new_order_input& input) const {
    price_list prices;
    const auto& items = db_.items.ro(tx);
    for (id i = 0; i != input.line_count; ++i) {
      if (const auto found = items.find(input.lines()[i].item); found != items.end()) prices[i] = found->second.price;
    }
    return prices;
  }

  static bool all_known(const price_list& prices, const new_order_input& input) {
    return std::count(prices.begin(), prices.begin() + input.line_count, std::nullopt) == 0;
  }

  // Of several with one last name, the middle one by first name.
  key find_customer(transaction& tx, const customer_choice& choice) const {
    if (!choice.by_name) return customer_key(choice.district, choice.value);
    std::vector<id> namesakes;
    scan(db_.customers_by_name.ro(tx), name_key(choice.district, choice.value, 0),
         name_key(choice.district, choice.value + 1, 0), [&](key /*at*/, id each) { namesakes.push_back(each); });
    return customer_key(choice.district, namesakes.at((namesakes.size() - 1) / 2));
  }

  database<Memory>& db_;
};

}  // namespace bench::tpcc
