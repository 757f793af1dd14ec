#pragma once

#include <estm/detail/entry_kind.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace estm::detail {

// How a node holds a key: a copy if it is small and trivial, and otherwise a pointer to the element that has it.
template <entry_kind Kind>
struct node_key {
  using key_type = typename Kind::key_type;

  static constexpr bool is_inline = std::is_trivial_v<key_type> && std::copyable<key_type> && sizeof(key_type) <= 16;
  using type = std::conditional_t<is_inline, key_type, const void*>;

  static type of(const void* element) noexcept {
    if constexpr (is_inline) {
      return key_of_element<Kind>(element);
    } else {
      return element;
    }
  }

  static const key_type& get(const type& held) noexcept {
    if constexpr (is_inline) {
      return held;
    } else {
      return key_of_element<Kind>(held);
    }
  }
};

// An order on numbers, which is safe to apply to any value and has no effects.
template <class Compare, class Key>
concept numeric_order = std::is_arithmetic_v<Key> && standard_order<Compare, Key>;

// A node of the B+tree. In a leaf, slot i is an element and key i its key. In an inner node, slot i is a child and key
// i the least key under that child; key 0 is not used there. No node keeps the key of an erased element, which may
// refer to memory that went with it.
template <std::copyable HeldKey, std::uint32_t Capacity>
struct btree_node {
  static constexpr std::uint32_t capacity = Capacity;

  std::uint32_t count = 0;
  std::uint32_t height = 0;  // Zero for a leaf.
  std::array<HeldKey, Capacity> keys{};
  std::array<void*, Capacity> slots{};
  shared<btree_node>* next = nullptr;  // The leaf to the right.

  [[nodiscard]] bool is_leaf() const noexcept { return height == 0; }
  [[nodiscard]] bool is_full() const noexcept { return count == Capacity; }
  [[nodiscard]] shared<btree_node>* child(std::uint32_t at) const noexcept {
    return static_cast<shared<btree_node>*>(slots[at]);
  }

  void insert(std::uint32_t at, const HeldKey& key, void* slot) noexcept {
    std::copy_backward(keys.begin() + at, keys.begin() + count, keys.begin() + count + 1);
    std::copy_backward(slots.begin() + at, slots.begin() + count, slots.begin() + count + 1);
    keys[at] = key;
    slots[at] = slot;
    ++count;
  }

  void erase(std::uint32_t at) noexcept {
    std::copy(keys.begin() + at + 1, keys.begin() + count, keys.begin() + at);
    std::copy(slots.begin() + at + 1, slots.begin() + count, slots.begin() + at);
    --count;
  }

  // Moves entries to or from the right-hand sibling until this node has `wanted`.
  void balance_with(btree_node& right, std::uint32_t wanted) noexcept {
    for (; count < wanted; right.erase(0)) insert(count, right.keys[0], right.slots[0]);
    for (; count > wanted; --count) right.insert(0, keys[count - 1], slots[count - 1]);
  }

  // How many of the keys in use satisfy `before`, which holds for a prefix of them.
  template <bool Numeric, std::predicate<const HeldKey&> Before>
  [[nodiscard]] std::uint32_t count_before(Before before) const {
    const std::uint32_t first = is_leaf() ? 0 : 1;
    if constexpr (Numeric) {
      // Testing every key has no branch to mispredict, and compiles to vector instructions.
      std::uint32_t found = 0;
      for (std::uint32_t i = 0; i != Capacity; ++i)
        found += static_cast<std::uint32_t>(before(keys[i])) & static_cast<std::uint32_t>(i - first < count - first);
      return found;
    } else {
      const auto start = keys.begin() + first;
      return static_cast<std::uint32_t>(std::partition_point(start, keys.begin() + count, before) - start);
    }
  }
};

}  // namespace estm::detail
