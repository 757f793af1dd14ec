#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/entries/element.hpp>
#include <estm/detail/entries/key_search.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <type_traits>
#include <utility>

namespace estm::detail {

// The `Cell` of a node whose entries have handles.
struct no_cell {};

template <entry_kind Kind>
struct cell_of_entry : std::type_identity<cell_of<typename Kind::value_type>> {};

template <entry_kind Kind, bool InPlace>
using cell_of_entries = typename std::conditional_t<InPlace, cell_of_entry<Kind>, std::type_identity<no_cell>>::type;

// A sorted run of keys, each with a slot: a node of the B+tree, or a bucket of the hash table. `Head` is what each of
// those adds.
//
// A slot holds a pointer, or else the bytes of a plain entry. A draft moves slots about, so there the entries that the
// attempt has made or opened are *boxed*: their slots point to them until the node is sealed.
template <std::semiregular Head, std::copyable HeldKey, std::semiregular Cell, std::uint32_t Capacity>
  requires std::is_trivially_copyable_v<HeldKey> && (Capacity <= 32)
struct entry_node : Head {
  using cell = Cell;
  using mask = std::conditional_t<Capacity <= 16, std::uint16_t, std::uint32_t>;
  using slot = std::conditional_t<
      std::same_as<Cell, no_cell>, pointer_cell,
      cell_bytes<round_up(std::max(sizeof(Cell), sizeof(void*)), 4), std::max<std::size_t>(alignof(Cell), 4)>>;

  static constexpr std::uint32_t capacity = Capacity;
  static constexpr bool has_cells = !std::same_as<Cell, no_cell>;

  std::uint16_t count = 0;
  mask boxed = 0;
  std::array<HeldKey, Capacity> keys{};
  shared<entry_node>* next = nullptr;
  std::array<slot, Capacity> slots;  // Unset from `count` on.

  explicit entry_node(const Head& head = {}, shared<entry_node>* its_next = nullptr) noexcept
      : Head(head), next(its_next) {}
  entry_node(const entry_node& other) noexcept
      : Head(other), count(other.count), boxed(other.boxed), keys(other.keys), next(other.next) {
    std::memcpy(slots.data(), other.slots.data(), sizeof slots <= 2 * cache_line ? sizeof slots : count * sizeof(slot));
  }
  ~entry_node() = default;

  entry_node& operator=(const entry_node& other) noexcept {
    if (this != &other) std::construct_at(this, other);
    return *this;
  }

  // A search or a copy needs several cache lines one after another, and these ask for them all at once.
  void prefetch_keys() const noexcept { prefetch<cache_line - sizeof(version), sizeof keys + cache_line / 2>(this); }
  void prefetch_slots() const noexcept { prefetch<0, std::min(sizeof slots, 4 * cache_line)>(slots.data()); }

  [[nodiscard]] std::uint32_t size() const noexcept { return count; }
  [[nodiscard]] bool is_full() const noexcept { return count == Capacity; }
  [[nodiscard]] void* pointer(std::uint32_t at) const noexcept { return pointer_in(slots[at].bytes.data()); }
  [[nodiscard]] shared<entry_node>* child(std::uint32_t at) const noexcept {
    return static_cast<shared<entry_node>*>(pointer(at));
  }

  [[nodiscard]] bool points_to_element(std::uint32_t at) const noexcept {
    return !has_cells || ((std::uint32_t{boxed} >> at) & 1U) != 0;
  }

  // Unless the slot points to it, it moves with the slot.
  [[nodiscard]] void* element(std::uint32_t at) const noexcept {
    return points_to_element(at) ? pointer(at) : element_at(&slots[at], bytes_in::node);
  }

  void set_element(std::uint32_t at, void* element) noexcept {
    std::memcpy(&slots[at], &element, sizeof element);
    if constexpr (has_cells) boxed |= static_cast<mask>(1U << at);
  }

  void insert_element(std::uint32_t at, const HeldKey& key, void* element) noexcept {
    insert_key(at, key);
    set_element(at, element);
  }

  void insert_child(std::uint32_t at, const HeldKey& key, void* child) noexcept {
    insert_key(at, key);
    std::memcpy(&slots[at], &child, sizeof child);
  }

  void erase(std::uint32_t at) noexcept {
    move_entries(*this, at + 1, size() - at - 1, *this, at);
    --count;
  }

  // Moves entries to or from the right-hand sibling until this node has `wanted`.
  void balance_with(entry_node& right, std::uint32_t wanted) noexcept {
    if (size() < wanted) {
      const std::uint32_t moved = wanted - size();
      move_entries(right, 0, moved, *this, size());
      move_entries(right, moved, right.size() - moved, right, 0);
    } else {
      move_entries(right, 0, right.size(), right, size() - wanted);
      move_entries(*this, wanted, size() - wanted, right, 0);
    }
    right.count = static_cast<std::uint16_t>(right.size() + size() - wanted);
    count = static_cast<std::uint16_t>(wanted);
  }

  // Puts the boxed entries in their slots, for a commit.
  void seal(context& attempt) noexcept {
    for (std::uint64_t left = std::exchange(boxed, 0) & run_of(size()); left != 0; left &= left - 1) {
      const auto at = static_cast<std::uint32_t>(std::countr_zero(left));
      const void* const element = pointer(at);
      const void* const bytes =
          is_handle(element) ? drafts::take_box(attempt, as_handle(element), alignof(Cell)) : bytes_of(element);
      std::memcpy(&slots[at], bytes, sizeof(Cell));
    }
  }

  // How many of the keys in use satisfy `before`, which holds for a prefix of them.
  template <std::predicate<const HeldKey&> Before>
  [[nodiscard]] std::uint32_t count_before(Before before) const {
    const auto start = keys.begin() + this->first_key();
    return static_cast<std::uint32_t>(std::partition_point(start, keys.begin() + count, before) - start);
  }

  // The same for numbers.
  template <relation Counted>
  [[nodiscard]] std::uint32_t count_numbers(HeldKey wanted) const noexcept {
    return search_numbers<Counted>(keys, this->first_key(), size(), wanted) - this->first_key();
  }

 private:
  template <std::size_t First, std::size_t End>
  static void prefetch(const void* start) noexcept {
#pragma GCC unroll 16
    for (std::size_t offset = First; offset < End; offset += cache_line)
      __builtin_prefetch(static_cast<const std::byte*>(start) + offset);
  }

  static std::uint64_t run_of(std::uint32_t bits) noexcept { return (std::uint64_t{1} << bits) - 1; }

  void insert_key(std::uint32_t at, const HeldKey& key) noexcept {
    move_entries(*this, at, size() - at, *this, at + 1);
    keys[at] = key;
    ++count;
  }

  // The ranges may overlap.
  static void move_entries(const entry_node& from, std::uint32_t first, std::uint32_t number, entry_node& to,
                           std::uint32_t at) noexcept {
    std::memmove(to.keys.data() + at, from.keys.data() + first, number * sizeof(HeldKey));
    std::memmove(to.slots.data() + at, from.slots.data() + first, number * sizeof(slot));
    if (!has_cells || (from.boxed | to.boxed) == 0) return;
    const std::uint64_t moved = (std::uint64_t{from.boxed} >> first) & run_of(number);
    to.boxed = static_cast<mask>((to.boxed & ~(run_of(number) << at)) | (moved << at));
  }
};

template <class Head, class HeldKey, class Cell, std::uint32_t Capacity>
inline constexpr bool needs_sealing<entry_node<Head, HeldKey, Cell, Capacity>> = !std::same_as<Cell, no_cell>;

// The plain entries that have been read in one committed node. They must keep their bytes, wherever they then are.
template <class Node>
class entry_reads {
 public:
  // Returns the element, at the address where the attempt first read it. There is no claim if the attempt depends on
  // the whole node.
  static void* read(context& attempt, entry_reads* claim, const Node& committed, std::uint32_t at) noexcept {
    if (claim != nullptr) {
      claim->node_ = &committed;
      claim->read_ |= 1U << at;
    }
    return element_at(first_address(attempt, &committed.slots[at]), bytes_in::node);
  }

  // `find(node, at)` gives the slot which that entry has `now`, or null.
  template <std::invocable<const Node&, std::uint32_t> Find>
  bool still_hold(observer& now, Find find) const {
    for (std::uint32_t left = read_; left != 0; left &= left - 1) {
      const auto at = static_cast<std::uint32_t>(std::countr_zero(left));
      const void* const before = &node_->slots[at];
      const void* const found = find(*node_, at);
      if (found == before) return true;
      if (found == nullptr || std::memcmp(found, before, sizeof(typename Node::cell)) != 0) return false;
      now.keep_address(found, before);
    }
    return true;
  }

 private:
  const Node* node_;  // Unset until one is read.
  std::uint32_t read_ = 0;
};

template <class Node>
using reads_if_in_place = std::conditional_t<Node::has_cells, entry_reads<Node>, nothing>;

}  // namespace estm::detail
