// The thesis's map benchmark on ordered maps, hash maps and string keys.

#include <estm/map.hpp>
#include <estm/rb_map.hpp>
#include <estm/unordered_map.hpp>

#include "experiments/gnu_tm/tree.hpp"
#include "harness/map_workload.hpp"
#include "harness/workload.hpp"

#include <oneapi/tbb/concurrent_hash_map.h>
#include <oneapi/tbb/spin_mutex.h>

#ifdef ESTM_BENCH_HAS_ABSEIL
#include <absl/container/btree_map.h>
#endif

#include <map>
#include <mutex>
#include <string>
#include <unordered_map>

namespace bench {

namespace {

// Each operation is atomic by itself, and there is no way to group them.
class tbb_map {
  using table = tbb::concurrent_hash_map<int, int>;

 public:
  using key_type = int;

  auto atomic(std::invocable<table&> auto step) { return step(table_); }
  static bool put(table& map, int key, int value) {
    table::accessor entry;
    const bool inserted = map.insert(entry, key);
    entry->second = value;
    return inserted;
  }
  static bool erase(table& map, int key) { return map.erase(key); }
  static bool contains(table& map, int key) { return map.count(key) != 0; }
  static const table& contents(table& map) { return map; }

 private:
  table table_;
};

void ordered_maps(options& given) {
  compare_maps(given,
               {
                   enter<locked_map<std::map<int, int>, tbb::spin_mutex>>("std::map + spin_mutex"),
                   enter<locked_map<std::map<int, int>, std::mutex>>("std::map + mutex"),
#ifdef ESTM_BENCH_HAS_ABSEIL
                   enter<locked_map<absl::btree_map<int, int>, tbb::spin_mutex>>("absl::btree_map + spin_mutex"),
#endif
#ifdef ESTM_BENCH_HAS_GNU_TM
                   enter<gnu_tm_map>("GCC -fgnu-tm tree"),
#endif
                   enter<transactional_map<estm::map<int, int>>>("estm::map"),
                   enter<transactional_map<estm::rb_map<int, int>>>("estm::rb_map"),
               },
               {1 << 10, 1 << 16, 1 << 20});
}

void hash_maps(options& given) {
  compare_maps(given,
               {
                   enter<tbb_map>("tbb::concurrent_hash_map"),
                   enter<locked_map<std::unordered_map<int, int>, tbb::spin_mutex>>("std::unordered_map + spin"),
                   enter<transactional_map<estm::unordered_map<int, int>>>("estm::unordered_map"),
               },
               {1 << 10, 1 << 16, 1 << 20}, false);
}

void string_maps(options& given) {
  compare_maps(given,
               {
                   enter<locked_map<std::map<std::string, int>, tbb::spin_mutex>>("std::map + spin_mutex"),
                   enter<transactional_map<estm::map<std::string, int>>>("estm::map"),
               },
               {1 << 16});
}

const registration map("map", "the thesis's map benchmark, beside maps behind a lock", &ordered_maps);
const registration hash("hash", "the same on unordered_map, beside tbb::concurrent_hash_map", &hash_maps);
const registration strings("strings", "the same with 24-byte string keys", &string_maps);

}  // namespace

}  // namespace bench
