#pragma once

#include <estm/detail/btree/key_search.hpp>
#include <estm/detail/engine.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <type_traits>

namespace estm::detail {

// A node of the B+tree. In a leaf, slot i is an element and key i its key. In an inner node, slot i is a child and key
// i the least key under that child; key 0 is not used there. No node keeps the key of an erased element, which may
// refer to memory that went with it.
template <std::copyable HeldKey, std::uint32_t Capacity>
  requires std::is_trivially_copyable_v<HeldKey>
struct btree_node {
  static constexpr std::uint32_t capacity = Capacity;

  std::uint32_t count = 0;
  std::uint32_t height = 0;  // Zero for a leaf.
  std::array<HeldKey, Capacity> keys{};
  shared<btree_node>* next = nullptr;  // The leaf to the right.
  std::array<void*, Capacity> slots;   // Unset from `count` on.

  explicit btree_node(std::uint32_t its_height = 0, shared<btree_node>* its_next = nullptr) noexcept
      : height(its_height), next(its_next) {}
  btree_node(const btree_node& other) noexcept
      : count(other.count), height(other.height), keys(other.keys), next(other.next) {
    std::copy_n(other.slots.begin(), count, slots.begin());
  }
  ~btree_node() = default;

  btree_node& operator=(const btree_node& other) noexcept {
    if (this != &other) std::construct_at(this, other);
    return *this;
  }

  // A search or a copy needs several cache lines one after another, and these ask for them all at once.
  void prefetch_keys() const noexcept { prefetch<cache_line - sizeof(version), sizeof keys + cache_line / 2>(this); }
  void prefetch_slots() const noexcept { prefetch<0, sizeof slots>(slots.data()); }

  template <std::size_t First, std::size_t End>
  static void prefetch(const void* start) noexcept {
#pragma GCC unroll 16
    for (std::size_t offset = First; offset < End; offset += cache_line)
      __builtin_prefetch(static_cast<const std::byte*>(start) + offset);
  }

  [[nodiscard]] bool is_leaf() const noexcept { return height == 0; }
  [[nodiscard]] bool is_full() const noexcept { return count == Capacity; }
  [[nodiscard]] shared<btree_node>* child(std::uint32_t at) const noexcept {
    return static_cast<shared<btree_node>*>(slots[at]);
  }

  // The ranges may overlap.
  static void move_entries(const btree_node& from, std::uint32_t first, std::uint32_t number, btree_node& to,
                           std::uint32_t at) noexcept {
    std::memmove(to.keys.data() + at, from.keys.data() + first, number * sizeof(HeldKey));
    std::memmove(to.slots.data() + at, from.slots.data() + first, number * sizeof(void*));
  }

  void insert(std::uint32_t at, const HeldKey& key, void* slot) noexcept {
    move_entries(*this, at, count - at, *this, at + 1);
    keys[at] = key;
    slots[at] = slot;
    ++count;
  }

  void erase(std::uint32_t at) noexcept {
    move_entries(*this, at + 1, count - at - 1, *this, at);
    --count;
  }

  // Moves entries to or from the right-hand sibling until this node has `wanted`.
  void balance_with(btree_node& right, std::uint32_t wanted) noexcept {
    if (count < wanted) {
      const std::uint32_t moved = wanted - count;
      move_entries(right, 0, moved, *this, count);
      move_entries(right, moved, right.count - moved, right, 0);
    } else {
      move_entries(right, 0, right.count, right, count - wanted);
      move_entries(*this, wanted, count - wanted, right, 0);
    }
    right.count = right.count + count - wanted;
    count = wanted;
  }

  // How many of the keys in use satisfy `before`, which holds for a prefix of them.
  template <std::predicate<const HeldKey&> Before>
  [[nodiscard]] std::uint32_t count_before(Before before) const {
    const auto start = keys.begin() + first_key();
    return static_cast<std::uint32_t>(std::partition_point(start, keys.begin() + count, before) - start);
  }

  // The same for numbers.
  template <relation Counted>
  [[nodiscard]] std::uint32_t count_numbers(HeldKey wanted) const noexcept {
    return search_numbers<Counted>(keys, first_key(), count, wanted) - first_key();
  }

  [[nodiscard]] std::uint32_t first_key() const noexcept { return is_leaf() ? 0 : 1; }
};

}  // namespace estm::detail
