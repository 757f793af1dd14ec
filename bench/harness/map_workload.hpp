#pragma once

// The thesis's map benchmark, for any map that has an adapter.

#include <estm/atomically.hpp>

#include "harness/timing.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <atomic>
#include <concepts>
#include <cstdint>
#include <memory>
#include <mutex>
#include <numeric>
#include <random>
#include <string>
#include <vector>

namespace bench {

struct map_load {
  int keys = 0;     // The range of keys; the map holds about half of them.
  int lookups = 1;  // For each pair of an insert_or_assign and an erase.
  int threads = 1;
  double seconds = 0;
  int batch = 1;        // Operations in each transaction.
  bool skewed = false;  // A fifth of the keys get about two thirds of the operations.
};

inline int next_key(generator& random, const map_load& load) {
  const auto keys = static_cast<std::uint32_t>(load.keys);
  if (!load.skewed) return static_cast<int>(below(random, keys));
  // The fourth power of a uniform number, scattered so that the hot keys are not neighbours.
  std::uint64_t fraction = random();
  for (int i = 0; i != 2; ++i) fraction = (fraction * fraction) >> 32U;
  return static_cast<int>(((fraction * keys) >> 32U) * 2654435761U % keys);
}

// Maps behind one interface. atomic() runs its argument as one transaction or critical section, and passes it a token
// for the other members.

template <class Map>
class transactional_map {
 public:
  explicit transactional_map(estm::protocol chosen = estm::protocol::multiversion) : group(chosen) {}

  template <estm::transaction_body Step>
  auto atomic(Step step) {
    return estm::atomically(group, step);
  }

  using key_type = typename Map::key_type;
  bool put(estm::transaction& tx, const key_type& key, int value) {
    return map.insert_or_assign(tx, key, value).second;
  }
  bool erase(estm::transaction& tx, const key_type& key) { return map.erase(tx, key) != 0; }
  bool contains(estm::transaction& tx, const key_type& key) { return map.contains(tx, key); }
  auto contents(estm::transaction& tx) const { return map.ro(tx); }

  estm::transaction_group group;
  Map map{group};
};

template <class Map, class Mutex>
class locked_map {
 public:
  template <std::invocable<Map&> Step>
  auto atomic(Step step) {
    const std::scoped_lock lock(mutex_);
    return step(map_);
  }

  using key_type = typename Map::key_type;
  static bool put(Map& map, const key_type& key, int value) { return map.insert_or_assign(key, value).second; }
  static bool erase(Map& map, const key_type& key) { return map.erase(key) != 0; }
  static bool contains(Map& map, const key_type& key) { return map.contains(key); }
  static const Map& contents(Map& map) { return map; }

 private:
  Mutex mutex_;
  Map map_;
};

class map_system {
 public:
  map_system() = default;
  map_system(const map_system&) = delete;
  map_system& operator=(const map_system&) = delete;
  virtual ~map_system() = default;

  // Returns operations a second, having checked the map's contents.
  virtual double run(const map_load& load) = 0;
};

// The keys of a map, by number. A string is 24 bytes long, and all have the same first 14.
template <class Key>
class key_table {
 public:
  explicit key_table(int /*count*/) {}
  Key operator[](int number) const { return Key{number}; }
};

template <>
class key_table<std::string> {
 public:
  explicit key_table(int count) {
    for (int i = 0; i != count; ++i) keys_.push_back("customer/name/" + std::to_string(1'000'000'000 + i));
  }
  const std::string& operator[](int number) const { return keys_[static_cast<std::size_t>(number)]; }

 private:
  std::vector<std::string> keys_;
};

template <class Adapter>
class map_runner final : public map_system {
 public:
  template <class... Args>
  explicit map_runner(int keys, Args... args) : adapter(args...), keys_(keys) {
    std::vector<int> order(static_cast<std::size_t>(keys));
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::mt19937(1));
    order.resize(order.size() / 2);
    for (const int key : order) key_sum_ += adapter.atomic([&](auto& token) { return put(token, key); });
  }

  double run(const map_load& load) override {
    const double result = throughput(load.threads, load.seconds, [&](worker& self) {
      return load.batch == 1 ? work_singly(self, load) : work_in_batches(self, load);
    });
    check();
    return result;
  }

  Adapter adapter;

 private:
  // Each returns its change to the sum of the keys, counted from one.
  std::int64_t put(auto& token, int key) { return adapter.put(token, keys_[key], key) ? key + 1 : 0; }
  std::int64_t erase(auto& token, int key) { return adapter.erase(token, keys_[key]) ? -key - 1 : 0; }

  std::uint64_t work_singly(worker& self, const map_load& load) {
    std::uint64_t done = 0;
    std::int64_t key_sum = 0;
    std::int64_t hits = 0;
    for (; self.running(); done += 2 + static_cast<std::uint64_t>(load.lookups)) {
      int key = next_key(self.random, load);
      key_sum += adapter.atomic([&](auto& token) { return put(token, key); });
      key = next_key(self.random, load);
      key_sum += adapter.atomic([&](auto& token) { return erase(token, key); });
      for (int i = 0; i != load.lookups; ++i) {
        key = next_key(self.random, load);
        hits += adapter.atomic([&](auto& token) { return adapter.contains(token, keys_[key]); }) ? 1 : 0;
      }
    }
    key_sum_ += key_sum;
    hits_ += hits;
    return done;
  }

  std::uint64_t work_in_batches(worker& self, const map_load& load) {
    const std::uint64_t cycle = 2 + static_cast<std::uint64_t>(load.lookups);
    std::vector<int> keys(static_cast<std::size_t>(load.batch));
    std::uint64_t done = 0;
    std::int64_t key_sum = 0;
    std::int64_t hits = 0;
    for (; self.running(); done += keys.size()) {
      for (int& key : keys) key = next_key(self.random, load);
      const auto [change, found] = adapter.atomic([&](auto& token) {
        std::pair<std::int64_t, int> result;
        std::uint64_t turn = done % cycle;
        for (const int key : keys) {
          if (turn == 0) result.first += put(token, key);
          if (turn == 1) result.first += erase(token, key);
          if (turn > 1) result.second += adapter.contains(token, keys_[key]) ? 1 : 0;
          if (++turn == cycle) turn = 0;
        }
        return result;
      });
      key_sum += change;
      hits += found;
    }
    key_sum_ += key_sum;
    hits_ += hits;
    return done;
  }

  // The keys in the map must be those that the operations reported inserting and not erasing.
  void check() {
    const std::int64_t found = adapter.atomic([&](auto& token) {
      std::int64_t sum = 0;
      for (const auto& [key, value] : adapter.contents(token)) sum += key == keys_[value] ? value + 1 : -1;
      return sum;
    });
    verify(found == key_sum_, "a map's contents differ from what its operations reported");
  }

  key_table<typename Adapter::key_type> keys_;
  alignas(128) std::atomic<std::int64_t> key_sum_{0};
  std::atomic<std::int64_t> hits_{0};  // Keeps the lookups from being optimized away.
};

// A system to compare, and how to make it half full.
struct map_entrant {
  std::string name;
  std::unique_ptr<map_system> (*make)(int keys);
};

template <class Adapter>
map_entrant enter(std::string name) {
  return {std::move(name),
          [](int keys) -> std::unique_ptr<map_system> { return std::make_unique<map_runner<Adapter>>(keys); }};
}

// Reads the flags, runs the entrants in turn, and prints each one's ratio to the first.
void compare_maps(options& given, const std::vector<map_entrant>& entrants, const std::vector<int>& usual_ranges,
                  bool has_batches = true);

}  // namespace bench
