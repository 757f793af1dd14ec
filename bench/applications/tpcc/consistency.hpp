#pragma once

// Consistency conditions 1 to 4, from clause 3.3.2 of the standard.

#include "applications/tpcc/schema.hpp"
#include "harness/workload.hpp"

#include <cstdint>

namespace bench::tpcc {

// What the committed transactions must add up to.
struct ledger {
  std::int64_t orders = 0;
  std::int64_t undelivered = 0;
  cents paid = 0;

  void operator+=(const ledger& more) {
    *this = {orders + more.orders, undelivered + more.undelivered, paid + more.paid};
  }
  friend bool operator==(const ledger&, const ledger&) = default;
};

// Checks one district and its warehouse, and returns the district's part of the ledger.
template <memory Memory>
ledger audit(typename Memory::transaction& tx, const database<Memory>& db, id warehouse, id number) {
  cents paid = 0;
  for (id each = 1; each <= districts_per_warehouse; ++each) {
    paid += db.districts.ro(tx).at(district_key(warehouse, each)).year_to_date;
  }
  verify(paid == db.warehouses.ro(tx).at(warehouse).year_to_date,
         "condition 1: a warehouse's takings are not the sum of its districts'");

  const key at = district_key(warehouse, number);
  const key first = order_key(at, 0);
  const key last = order_key(at + 1, 0);
  const district_row& district = db.districts.ro(tx).at(at);

  key newest_order = first;
  std::int64_t orders = 0;
  std::int64_t lines_promised = 0;
  scan(db.orders.ro(tx), first, last, [&](key each, const order_row& order) {
    newest_order = each;
    ++orders;
    lines_promised += order.lines;
  });

  id oldest_new = 0;
  id newest_new = 0;
  id undelivered = 0;
  scan(db.new_orders.ro(tx), first, last, [&](key /*at*/, id order) {
    if (undelivered++ == 0) oldest_new = order;
    newest_new = order;
  });

  std::int64_t lines = 0;
  scan(db.lines.ro(tx), line_key(first, 0), line_key(last, 0), [&](key /*at*/, const line_row& /*line*/) { ++lines; });

  const id latest = district.next_order - 1;
  verify(newest_order == order_key(at, latest) && (undelivered == 0 || newest_new == latest),
         "condition 2: a district's next order does not follow its latest");
  verify(undelivered == 0 || newest_new - oldest_new + 1 == undelivered,
         "condition 3: a district's new orders have a gap");
  verify(lines == lines_promised, "condition 4: a district's orders do not have the lines that they count");
  return {orders, undelivered, district.year_to_date};
}

}  // namespace bench::tpcc
