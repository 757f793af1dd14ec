// TPC-C in the standard mix, run as in "Type-Aware Transactions for Faster Concurrent Code": each thread is a terminal
// of one warehouse, and never pauses. These figures are not comparable with audited TPC-C results.

#include "applications/tpcc/clerk.hpp"
#include "applications/tpcc/consistency.hpp"
#include "applications/tpcc/population.hpp"
#include "applications/tpcc/schema.hpp"
#include "applications/tpcc/terminal.hpp"
#include "harness/comparison.hpp"
#include "harness/memory.hpp"
#include "harness/workload.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace bench::tpcc {

namespace {

template <memory Memory>
class company {
 public:
  company(Memory& where, scale size, std::uint64_t audit_interval)
      : memory_(where), size_(size), audit_interval_(audit_interval) {}

  outcome run(const setting& how) {
    if (!expected_) open_for_business(how.threads);
    std::vector<shift> shifts(static_cast<std::size_t>(how.threads));
    outcome result = run_for_a_time(how, [&](worker& self) {
      terminal input(self.random, size_, 1 + (static_cast<id>(self.index) % size_.warehouses));
      shift& log = shifts[static_cast<std::size_t>(self.index)];
      std::uint64_t done = 0;
      while (self.running()) {
        clerk_.serve(input, log, static_cast<date>(++done));
        if (done % audit_interval_ != 0) continue;
        audit_district(input.any(1, size_.warehouses), input.any_district());
        ++log.audits;
      }
      return done;
    });

    shift sum;
    for (const shift& each : shifts) {
      sum.changes += each.changes;
      sum.rolled_back += each.rolled_back;
      sum.audits += each.audits;
    }
    *expected_ += sum.changes;
    verify(audit_all() == *expected_, "the orders or payments differ from what the transactions reported");
    result.remark = std::to_string(sum.rolled_back) + " of " + std::to_string(sum.changes.orders + sum.rolled_back) +
                    " new orders rolled back, " + std::to_string(sum.audits) + " audits";
    return result;
  }

 private:
  using transaction = typename Memory::transaction;

  void open_for_business(int threads) {
    if (size_.warehouses == 0) size_.warehouses = static_cast<id>(threads);
    population(db_, size_).load();
    expected_ = audit_all();
  }

  ledger audit_district(id warehouse, id district) {
    return memory_.read_only([&](transaction& tx) { return audit(tx, db_, warehouse, district); });
  }

  ledger audit_all() {
    ledger sum;
    for (id warehouse = 1; warehouse <= size_.warehouses; ++warehouse) {
      for (id district = 1; district <= districts_per_warehouse; ++district) sum += audit_district(warehouse, district);
    }
    return sum;
  }

  Memory& memory_;
  scale size_;
  std::uint64_t audit_interval_;
  database<Memory> db_{memory_};
  clerk<Memory> clerk_{db_};
  std::optional<ledger> expected_;
};

void run(options& given) {
  const scale size{
      static_cast<id>(given.number("warehouses", 0, 0, 1024, "how many warehouses, or 0 for one for each thread")),
      static_cast<id>(given.number("items", 100'000, 1, 100'000, "how many items")),
      static_cast<id>(given.number("customers", 3000, 30, 3000, "the customers of a district"))};
  const auto interval = static_cast<std::uint64_t>(given.number(
      "audit", 5000, 1, 1 << 30, "a thread checks one district, on a snapshot, after so many transactions"));
  comparison versions(given, "transactions", 0.2);
  given.done();
  versions.against_single_lock("tpcc", version_of<company<single_lock>, single_lock>("std::", size, interval),
                               {version_of<company<transactional>, transactional>("estm", size, interval)});
}

const registration entry("tpcc", "the five TPC-C transactions over maps and hash maps", &run);

}  // namespace

}  // namespace bench::tpcc
