#include <estm/detail/memory/address_index.hpp>

namespace estm::detail {

void address_index::grow() {
  const std::size_t size = 4 * count_;
  buckets_.reserve(size);
  indexed* all = std::exchange(chain_, nullptr);
  for (indexed* each : buckets_) {
    while (each != nullptr) link(*std::exchange(each, each->next_in_bucket), all);
  }
  for (buckets_.clear(); buckets_.size() != size;) buckets_.push_into_room(nullptr);
  while (all != nullptr) {
    indexed& moved = *std::exchange(all, all->next_in_bucket);
    link(moved, bucket(moved.address));
  }
}

}  // namespace estm::detail
