#pragma once

#include <estm/detail/memory/buffer.hpp>
#include <estm/detail/object/handle.hpp>

#include <bit>
#include <cstddef>
#include <utility>

namespace estm::detail {

// The base of a record that an address_index can find.
struct indexed {
  const void* address;
  indexed* next_in_bucket = nullptr;
};

// Finds records by an address, which several may have. It owns none of them.
class address_index {
 public:
  // The first of a chain that has every record with this address.
  [[nodiscard]] indexed* near(const void* address) const noexcept { return count_ <= few ? chain_ : bucket(address); }

  void add(indexed& record) {
    if (count_ >= few && count_ >= buckets_.size()) grow();
    link(record, ++count_ <= few ? chain_ : bucket(record.address));
  }

  [[gnu::always_inline]] void clear() noexcept {
    if (count_ == 0) return;
    chain_ = nullptr;
    if (std::exchange(count_, 0) > few) buckets_.reset();
  }

 private:
  static constexpr std::size_t few = 8;

  [[nodiscard]] indexed*& bucket(const void* address) const noexcept {
    return buckets_[hash_address(address, std::countr_zero(buckets_.size()))];
  }

  static void link(indexed& record, indexed*& chain) noexcept { record.next_in_bucket = std::exchange(chain, &record); }
  void grow();

  std::size_t count_ = 0;
  indexed* chain_ = nullptr;  // All the records, while they are few.
  buffer<indexed*> buckets_;  // A power of two, or none.
};

}  // namespace estm::detail
