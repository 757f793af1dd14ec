#include <estm/detail/memory/address_index.hpp>

#include <algorithm>

namespace estm::detail {

void address_index::grow() {
  const std::size_t size = std::max<std::size_t>(4, 4 * count_);
  buckets_.reserve(size);
  indexed* all = nullptr;
  for (indexed* each : buckets_) {
    while (each != nullptr) {
      indexed& moved = *std::exchange(each, each->next_in_bucket);
      moved.next_in_bucket = std::exchange(all, &moved);
    }
  }
  for (buckets_.clear(); buckets_.size() != size;) buckets_.push_into_room(nullptr);
  while (all != nullptr) link(*std::exchange(all, all->next_in_bucket));
}

}  // namespace estm::detail
