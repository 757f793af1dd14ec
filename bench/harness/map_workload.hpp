#pragma once

// The thesis's map benchmark, for any map that has an adapter.

#include <estm/estm.hpp>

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
  int keys;     // The range of keys; the map holds about half of them.
  int lookups;  // For each pair of an insert_or_assign and an erase.
  int threads;
  double seconds;
};

// A map behind one interface. atomic() runs its argument as one transaction or critical section, and passes it a token
// for the other members.
template <class Map>
class transactional_map {
 public:
  using key_type = typename Map::key_type;

  template <class Step>
  auto atomic(Step step) {
    return estm::atomically(group_, step);
  }
  bool put(estm::transaction& tx, const key_type& key, int value) {
    return map_.insert_or_assign(tx, key, value).second;
  }
  bool erase(estm::transaction& tx, const key_type& key) { return map_.erase(tx, key) != 0; }
  bool contains(estm::transaction& tx, const key_type& key) { return map_.contains(tx, key); }
  auto contents(estm::transaction& tx) const { return map_.ro(tx); }

 private:
  estm::transaction_group group_;
  Map map_{group_};
};

template <class Map, class Mutex>
class locked_map {
 public:
  using key_type = typename Map::key_type;

  template <class Step>
  auto atomic(Step step) {
    const std::scoped_lock lock(mutex_);
    return step(map_);
  }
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

template <class Adapter>
class map_runner final : public map_system {
 public:
  explicit map_runner(int keys) {
    std::vector<int> order(static_cast<std::size_t>(keys));
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::mt19937(1));
    order.resize(order.size() / 2);
    for (const int key : order) {
      map_.atomic([&](auto& token) { return map_.put(token, key, key); });
      key_sum_ += key + 1;
    }
  }

  double run(const map_load& load) override {
    const double result = throughput(load.threads, load.seconds, [&](worker& self) { return work(self, load); });
    check();
    return result;
  }

 private:
  std::uint64_t work(worker& self, const map_load& load) {
    const auto next_key = [&] { return static_cast<int>(below(self.random, static_cast<std::uint32_t>(load.keys))); };
    std::uint64_t done = 0;
    std::int64_t key_sum = 0;
    std::int64_t hits = 0;
    for (; self.running(); done += 2 + static_cast<std::uint64_t>(load.lookups)) {
      int key = next_key();
      if (map_.atomic([&](auto& token) { return map_.put(token, key, key); })) key_sum += key + 1;
      key = next_key();
      if (map_.atomic([&](auto& token) { return map_.erase(token, key); })) key_sum -= key + 1;
      for (int i = 0; i != load.lookups; ++i) {
        key = next_key();
        hits += map_.atomic([&](auto& token) { return map_.contains(token, key); }) ? 1 : 0;
      }
    }
    key_sum_ += key_sum;
    hits_ += hits;
    return done;
  }

  // The keys in the map must be those that the operations reported inserting and not erasing.
  void check() {
    const std::int64_t found = map_.atomic([&](auto& token) {
      std::int64_t sum = 0;
      for (const auto& [key, value] : map_.contents(token)) sum += key == value ? key + 1 : -1;
      return sum;
    });
    verify(found == key_sum_, "a map's contents differ from what its operations reported");
  }

  Adapter map_;
  alignas(128) std::atomic<std::int64_t> key_sum_{0};
  std::atomic<std::int64_t> hits_{0};  // Keeps the lookups from being optimized away.
};

}  // namespace bench
