// Moves coins between two hash tables that take part in transactions by locking, and an estm::var. Some moves are
// undone half-way. Exits with 0 if every audit finds all the coins.

#include "boosted_hash_map.hpp"
#include "pessimistic_hash_table.hpp"

#include <estm/atomically.hpp>
#include <estm/var.hpp>

#include <atomic>
#include <iostream>
#include <random>
#include <thread>
#include <vector>

namespace {

constexpr int keys = 16;
constexpr int coins = 24;

struct changed_mind {};

class purses {
 public:
  // Takes a coin from the bank or from one table, and puts it in the other table.
  void move(int from, int to, bool leftwards, bool regretted) {
    estm::atomically(group_, [&](estm::transaction& tx) {
      if (!(leftwards ? take(tx, right_, from) : take(tx, left_, from))) {
        if (bank_.get(tx) == 0) return;
        bank_.add(tx, -1);
      }
      leftwards ? give(tx, left_, to) : give(tx, right_, to);
      if (regretted) throw changed_mind{};
    });
  }

  [[nodiscard]] int count() {
    return estm::atomically(group_, [&](estm::transaction& tx) {
      int sum = bank_.get(tx);
      for (int key = 0; key != keys; ++key) sum += left_.get(tx, key).value_or(0) + right_.get(tx, key).value_or(0);
      return sum;
    });
  }

  [[nodiscard]] int in_bank() const { return bank_.load(); }

 private:
  static bool take(estm::transaction& tx, auto& table, int key) {
    const std::optional<int> held = table.get(tx, key);
    if (held) *held == 1 ? table.erase(tx, key) : table.put(tx, key, *held - 1);
    return held.has_value();
  }

  static void give(estm::transaction& tx, auto& table, int key) {
    table.put(tx, key, table.get(tx, key).value_or(0) + 1);
  }

  estm::transaction_group group_;
  estm::var<int> bank_{group_, coins};
  example::boosted_hash_map<int, int> left_{group_, 64};
  example::pessimistic_hash_table<int, int> right_{group_, 5};
};

}  // namespace

int main() {
  purses all;
  std::atomic<int> undone{0};
  std::atomic<int> failed_audits{0};
  std::vector<std::thread> threads;
  for (unsigned seed = 0; seed != 4; ++seed) {
    threads.emplace_back([&, seed] {
      std::mt19937 random(seed);
      std::uniform_int_distribution<int> any_key(0, keys - 1);
      for (int round = 1; round <= 2000; ++round) {
        try {
          all.move(any_key(random), any_key(random), round % 2 == 0, round % 7 == 0);
        } catch (const changed_mind&) {
          ++undone;
        }
        if (round % 20 == 0 && all.count() != coins) ++failed_audits;
      }
    });
  }
  for (std::thread& each : threads) each.join();
  std::cout << all.count() << " coins, " << undone << " moves undone, " << failed_audits << " failed audits\n";
  return failed_audits == 0 && undone != 0 && all.in_bank() < coins ? 0 : 1;
}
