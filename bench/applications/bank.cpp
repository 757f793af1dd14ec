// The bank of "Extending TM Primitives using Low Level Semantics": a transaction makes up to ten transfers, and skips
// any that would overdraw an account.

#include "harness/comparison.hpp"
#include "harness/memory.hpp"
#include "harness/workload.hpp"

#include <array>
#include <cstdint>
#include <span>

namespace bench {

namespace {

template <memory Memory, form Form>
class bank {
 public:
  bank(Memory& where, std::uint32_t accounts) : memory_(where), count_(accounts) {
    while (accounts_.size() != count_) accounts_.emplace_back(memory_.group(), opening_balance);
  }

  outcome run(const setting& how) {
    const outcome result = run_for_a_time(how, [&](worker& self) {
      std::uint64_t done = 0;
      for (; self.running(); ++done) serve(self.random);
      return done;
    });
    check();
    return result;
  }

 private:
  using transaction = typename Memory::transaction;
  using account = var_in<Memory, std::int64_t>;

  static constexpr std::int64_t opening_balance = 1000;
  static constexpr std::uint32_t most_transfers = 10;
  static constexpr std::uint32_t largest_amount = 100;

  struct order {
    account* from;
    account* to;
    std::int64_t amount;
  };

  static void transfer(transaction& tx, account& from, account& to, std::int64_t amount) {
    if constexpr (Form == form::semantic) {
      if (from.test(tx, [amount](std::int64_t balance) { return balance < amount; })) return;
      from.add(tx, -amount);
      to.add(tx, amount);
    } else {
      if (from.get(tx) < amount) return;
      from.openRW(tx) -= amount;
      to.openRW(tx) += amount;
    }
  }

  void serve(generator& random) {
    std::array<order, most_transfers> room;
    const std::span orders(room.data(), 1 + below(random, most_transfers));
    for (order& each : orders) {
      each = {&accounts_[below(random, count_)], &accounts_[below(random, count_)], 1 + below(random, largest_amount)};
    }
    memory_.atomically([&](transaction& tx) {
      for (const order& each : orders) transfer(tx, *each.from, *each.to, each.amount);
    });
  }

  void check() {
    memory_.read_only([&](transaction& tx) {
      std::int64_t total = 0;
      for (const account& each : accounts_) {
        verify(each.get(tx) >= 0, "an account is overdrawn");
        total += each.get(tx);
      }
      verify(total == opening_balance * count_, "money was made or lost");
    });
  }

  Memory& memory_;
  std::uint32_t count_;
  array_in<Memory, account> accounts_;
};

void run_bank(options& given) {
  const auto accounts = static_cast<std::uint32_t>(given.number("accounts", 1024, 2, 1 << 22, "how many accounts"));
  comparison versions(given, "transactions", 0.15);
  given.done();
  compare_forms<bank>(versions, "bank", accounts);
}

const registration bank_entry("bank", "transfers with an overdraft check, in plain and semantic form", &run_bank);

}  // namespace

}  // namespace bench
