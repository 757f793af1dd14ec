#pragma once

#include "applications/tpcc/consistency.hpp"
#include "applications/tpcc/terminal.hpp"
#include "applications/tpcc/transactions.hpp"

#include <cstdint>

namespace bench::tpcc {

// What one thread's transactions reported.
struct alignas(128) shift {
  ledger changes;
  std::int64_t rolled_back = 0;
  std::int64_t audits = 0;
  std::int64_t shown = 0;  // Keeps the queries from being optimized away.
};

// Runs a terminal's next transaction, drawn from the standard mix.
template <memory Memory>
class clerk {
 public:
  explicit clerk(database<Memory>& db) : memory_(db.where), business_(db) {}

  void serve(terminal& input, shift& log, date now) {
    const id roll = input.any(1, 100);
    if (roll <= 45) {
      new_order(input.new_order(), log, now);
    } else if (roll <= 88) {
      const payment_input payment = input.payment();
      log.shown += memory_.atomically([&](transaction& tx) { return business_.payment(tx, payment, now); });
      log.changes.paid += payment.amount;
    } else if (roll <= 92) {
      const customer_choice customer = input.customer_in(district_key(input.home(), input.any_district()));
      log.shown += memory_.read_only([&](transaction& tx) { return business_.order_status(tx, customer); });
    } else if (roll <= 96) {
      const id carrier = input.any(1, 10);
      log.changes.undelivered -=
          memory_.atomically([&](transaction& tx) { return business_.delivery(tx, input.home(), carrier, now); });
    } else {
      const id district = input.any_district();
      const auto threshold = static_cast<int>(input.any(10, 20));
      log.shown += memory_.read_only(
          [&](transaction& tx) { return business_.stock_level(tx, input.home(), district, threshold); });
    }
  }

 private:
  using transaction = typename Memory::transaction;

  void new_order(const new_order_input& order, shift& log, date now) {
    try {
      log.shown += memory_.atomically([&](transaction& tx) { return business_.new_order(tx, order, now); });
      log.changes += {.orders = 1, .undelivered = 1};
    } catch (const unknown_item&) {
      ++log.rolled_back;
    }
  }

  Memory& memory_;
  transactions<Memory> business_;
};

}  // namespace bench::tpcc
