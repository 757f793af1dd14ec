#include <estm/detail/btree/key_range.hpp>

#include <algorithm>

namespace estm::detail {

void sort_addresses(std::span<const void*> addresses, const void* state, address_order before) {
  std::sort(addresses.begin(), addresses.end(), [&](const void* a, const void* b) { return before(state, a, b); });
}

}  // namespace estm::detail
