#pragma once

// A red-black tree under GCC's transactional memory, as an adapter for the map benchmark.

#include <concepts>
#include <memory>
#include <utility>
#include <vector>

namespace bench {

class gnu_tm_map {
 public:
  using key_type = int;

  gnu_tm_map();
  gnu_tm_map(const gnu_tm_map&) = delete;
  gnu_tm_map& operator=(const gnu_tm_map&) = delete;
  ~gnu_tm_map();

  // Only one file is built with -fgnu-tm, so each operation is a transaction of its own, even in a batch.
  auto atomic(std::invocable<gnu_tm_map&> auto step) { return step(*this); }

  static bool put(gnu_tm_map& map, int key, int value);
  static bool erase(gnu_tm_map& map, int key);
  static bool contains(gnu_tm_map& map, int key);
  static std::vector<std::pair<int, int>> contents(gnu_tm_map& map);

 private:
  struct tree;
  std::unique_ptr<tree> tree_;
};

}  // namespace bench
