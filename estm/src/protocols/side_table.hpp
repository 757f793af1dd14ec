#pragma once

#include <estm/detail/object/handle.hpp>

#include <oneapi/tbb/concurrent_hash_map.h>

#include <cstddef>
#include <memory>
#include <utility>

namespace estm::detail {

struct by_address {
  static std::size_t hash(const handle* key) noexcept { return hash_address(key, 32); }
  static bool equal(const handle* a, const handle* b) noexcept { return a == b; }
};

// What a protocol keeps about objects, so that handles need no room for it. An entry may outlive its object and meet
// another at the same address, which at worst aborts an attempt. It uses std::allocator, which sanitizers understand.
template <class Value>
using side_table =
    tbb::concurrent_hash_map<const handle*, Value, by_address, std::allocator<std::pair<const handle* const, Value>>>;

}  // namespace estm::detail
