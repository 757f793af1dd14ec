// The cache of "Extending TM Primitives using Low Level Semantics": lines of buckets, each with a key, its data and a
// count of hits. A transaction looks up or sets ten keys. As there, and despite the name, a new key takes the bucket
// of its line that has been hit least often.

#include <estm/test.hpp>

#include "harness/comparison.hpp"
#include "harness/memory.hpp"
#include "harness/workload.hpp"

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <ranges>
#include <utility>

namespace bench {

namespace {

struct cache_shape {
  std::uint32_t lines;
  std::uint32_t ways;
};

template <memory Memory, form Form>
class cache {
 public:
  using transaction = typename Memory::transaction;

  struct bucket {
    bucket(Memory& where, std::uint32_t first_key)
        : key(where.group(), first_key), data(where.group(), first_key), hits(where.group()) {}

    var_in<Memory, std::uint32_t> key;
    var_in<Memory, std::uint64_t> data;
    var_in<Memory, std::int64_t> hits;
  };

  // It starts full, with the lowest keys, each as its own data.
  cache(Memory& where, cache_shape shape) : shape_(shape) {
    for (std::uint32_t line = 0; line != shape.lines; ++line) {
      for (std::uint32_t way = 0; way != shape.ways; ++way) buckets_.emplace_back(where, line + (way * shape.lines));
    }
  }

  std::optional<std::uint64_t> look_up(transaction& tx, std::uint32_t key) {
    bucket* found = find(tx, key);
    if (found == nullptr) return std::nullopt;
    if constexpr (Form == form::semantic) {
      found->hits.add(tx, 1);
    } else {
      ++found->hits.openRW(tx);
    }
    return found->data.get(tx);
  }

  // Returns the hits of the key that had to go, or 0.
  std::int64_t set(transaction& tx, std::uint32_t key, std::uint64_t data) {
    std::int64_t forgotten = 0;
    bucket* home = find(tx, key);
    if (home == nullptr) {
      home = &least_used(tx, key);
      home->key.set(tx, key);
      forgotten = std::exchange(home->hits.openRW(tx), 0);
    }
    home->data.set(tx, data);
    return forgotten;
  }

  bucket* find(transaction& tx, std::uint32_t key) {
    for (bucket& each : line_of(key)) {
      if (has_key(tx, each, key)) return &each;
    }
    return nullptr;
  }

  [[nodiscard]] const auto& buckets() const { return buckets_; }

 private:
  auto line_of(std::uint32_t key) {
    const auto first = buckets_.begin() + (std::ptrdiff_t{key % shape_.lines} * shape_.ways);
    return std::ranges::subrange(first, first + shape_.ways);
  }

  bucket& least_used(transaction& tx, std::uint32_t key) {
    const auto line = line_of(key);
    bucket* least = &line.front();
    for (bucket& each : line.next()) {
      if (has_fewer_hits(tx, each, *least)) least = &each;
    }
    return *least;
  }

  static bool has_key(transaction& tx, const bucket& which, std::uint32_t key) {
    if constexpr (Form == form::semantic) {
      return which.key.test(tx, [key](std::uint32_t held) { return held == key; });
    } else {
      return which.key.get(tx) == key;
    }
  }

  static bool has_fewer_hits(transaction& tx, const bucket& a, const bucket& b) {
    if constexpr (Form == form::semantic) {
      return estm::test(tx, std::less(), a.hits, b.hits);
    } else {
      return a.hits.get(tx) < b.hits.get(tx);
    }
  }

  cache_shape shape_;
  array_in<Memory, bucket> buckets_;
};

template <memory Memory, form Form>
class lru {
 public:
  lru(Memory& where, cache_shape shape, std::uint32_t set_percent)
      : memory_(where), cache_(where, shape), keys_(2 * shape.lines * shape.ways), set_percent_(set_percent) {}

  outcome run(const setting& how) {
    const outcome result = run_for_a_time(how, [&](worker& self) {
      std::uint64_t done = 0;
      std::int64_t hits = 0;
      for (; self.running(); ++done) hits += serve(self.random);
      hits_ += hits;
      return done;
    });
    check();
    return result;
  }

 private:
  using transaction = typename Memory::transaction;

  // The low half of any data is its key.
  static bool belongs_to(std::uint64_t data, std::uint32_t key) { return static_cast<std::uint32_t>(data) == key; }

  struct request {
    std::uint32_t key;
    std::optional<std::uint64_t> new_data;
  };

  // Returns the change in the sum of the cache's hit counts.
  std::int64_t serve(generator& random) {
    std::array<request, 10> requests;
    for (auto& [key, new_data] : requests) {
      key = below(random, 1 + below(random, keys_));  // Low keys are the popular ones.
      if (below(random, 100) < set_percent_) new_data = (std::uint64_t{random()} << 32U) | key;
    }
    return memory_.atomically([&](transaction& tx) {
      std::int64_t hits = 0;
      for (const auto& [key, new_data] : requests) {
        if (new_data) {
          hits -= cache_.set(tx, key, *new_data);
        } else if (const auto data = cache_.look_up(tx, key)) {
          if (!belongs_to(*data, key)) verify(false, "a lookup gave another key's data");
          ++hits;
        }
      }
      return hits;
    });
  }

  void check() {
    memory_.read_only([&](transaction& tx) {
      std::int64_t hits = 0;
      for (const auto& each : cache_.buckets()) {
        verify(cache_.find(tx, each.key.get(tx)) == &each, "a key is cached twice, or in the wrong line");
        verify(belongs_to(each.data.get(tx), each.key.get(tx)), "a bucket has another key's data");
        hits += each.hits.get(tx);
      }
      verify(hits == hits_, "the hit counts differ from what the operations reported");
    });
  }

  Memory& memory_;
  cache<Memory, Form> cache_;
  std::uint32_t keys_;
  std::uint32_t set_percent_;
  std::atomic<std::int64_t> hits_{0};
};

void run_lru(options& given) {
  const cache_shape shape{static_cast<std::uint32_t>(given.number("lines", 32, 1, 1 << 14, "the cache's lines")),
                          static_cast<std::uint32_t>(given.number("ways", 32, 1, 256, "the buckets in a line"))};
  const auto sets = static_cast<std::uint32_t>(given.number("sets", 10, 0, 100, "the percentage that set a key"));
  comparison versions(given, "transactions", 0.15);
  given.done();
  compare_forms<lru>(versions, "lru", shape, sets);
}

const registration lru_entry("lru", "a cache that counts hits, in plain and semantic form", &run_lru);

}  // namespace

}  // namespace bench
