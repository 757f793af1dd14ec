#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/entries/entry_node.hpp>
#include <estm/detail/entries/entry_position.hpp>
#include <estm/detail/fronts/container.hpp>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>

namespace estm::detail {

using hash_code = std::uint32_t;
inline constexpr hash_code greatest_hash = std::numeric_limits<hash_code>::max();

// Which bucket has a hash. A bucket is an aligned range of hashes, and is named by its *start*. Buckets are halved in
// turn, from the lowest to the highest and then over again, which is linear hashing that keeps the order.
struct bucket_layout {
  [[nodiscard]] hash_code mask_for(hash_code code) const noexcept { return code < next_to_split ? narrow : wide; }
  [[nodiscard]] hash_code start_of(hash_code code) const noexcept { return code & mask_for(code); }

  // Returns the start of the new bucket.
  hash_code split() noexcept {
    const hash_code half = narrow & (0U - narrow);
    const hash_code upper = next_to_split + half;
    ++count;
    next_to_split = upper + half;
    if (next_to_split == 0) wide = std::exchange(narrow, narrow | (narrow >> 1U));
    return upper;
  }

  hash_code wide = 0;
  hash_code narrow = hash_code{1} << 31U;
  hash_code next_to_split = 0;
  std::uint32_t count = 1;
};

// A bucket's *children* are those that were split from it, each at a power of two from its start. It knows under which
// of them there are elements, so that a scan of a table which has been emptied passes no empty range twice.
struct bucket_head {
  static constexpr hash_code overflow_mark = 1;  // No child is so near.

  [[nodiscard]] static constexpr std::uint32_t first_key() noexcept { return 0; }
  [[nodiscard]] bool is_overflow() const noexcept { return used_children == overflow_mark; }

  hash_code used_children = 0;
};

struct bucket_edit {
  entry_edit what;
  hash_code code;
  std::uint32_t ordinal;
  void* element;
};

// The buckets of a hash_table, whose handles lie in an array. A bucket that outgrows its node goes on in a chain, and
// every change to that writes the first node too. No node of a longer chain is empty. The array never shrinks.
template <std::semiregular Cell>
class bucket_array {
 public:
  using bucket = entry_node<bucket_head, hash_code, Cell, 16>;

  static constexpr std::size_t most = std::size_t{1} << 27U;

  bucket_array(group_state& group, element_disposer dispose_element, std::size_t count);
  bucket_array(const bucket_array&) = delete;
  bucket_array& operator=(const bucket_array&) = delete;
  ~bucket_array();

  [[nodiscard]] shared<bucket_layout>& current() const noexcept { return *layout_; }

  // Each round of splitting fills a row.
  [[nodiscard]] shared<bucket>& at(hash_code start) const noexcept {
    const auto zeros = static_cast<unsigned>(std::countr_zero(start | (std::uint64_t{1} << 32U)));
    return rows_.at(32 - zeros, std::uint64_t{start} >> 1U >> zeros);
  }

  // The first entry from a hash on that `visit` accepts, or a spot with no home. It gives up after the bucket that has
  // `last`. Any change to the answer writes one of the nodes that it has asked `look` for.
  template <std::invocable<const handle&> Look, std::predicate<const node_spot&> Visit>
  node_spot walk(const bucket_layout& layout, hash_code from, hash_code last, Look look, Visit visit) const {
    for (hash_code start = layout.start_of(from); start <= last;) {
      node_spot found{&handles::of(at(start))};
      found.seen = look(*found.home);
      hash_code children = storage<bucket>::value(found.seen).used_children;
      if (walk_chain(found, from, look, visit)) return found;
      if (start == layout.start_of(last)) break;
      while (children == 0) {
        if (start == 0) return {};
        const hash_code distance = lowest_bit(start);
        start -= distance;
        children = storage<bucket>::value(look(handles::of(at(start)))).used_children & (0U - (2 * distance));
      }
      start += lowest_bit(children);
    }
    return {};
  }

  // These are for deferred operations.

  static void apply(bucket& part, std::uint32_t index, const bucket_edit& edit) noexcept {
    if (edit.what == entry_edit::link) return part.insert_element(index, edit.code, edit.element);
    edit.what == entry_edit::unlink ? part.erase(index) : part.set_element(index, edit.element);
  }

  void change(context& attempt, const bucket_edit& edit) const;
  void split_until(context& attempt, std::size_t count) const;

 private:
  static hash_code lowest_bit(hash_code bits) noexcept { return bits & (0U - bits); }
  static bool is_used(const bucket& first) noexcept { return first.size() != 0 || first.used_children != 0; }

  template <std::invocable<const handle&> Look, std::predicate<const node_spot&> Visit>
  static bool walk_chain(node_spot& at, hash_code from, Look& look, Visit& visit) {
    for (const hash_code* previous = nullptr;; at.seen = look(*at.home)) {
      const bucket& part = storage<bucket>::value(at.seen);
      for (at.index = part.template count_numbers<relation::less>(from); at.index != part.size(); ++at.index) {
        at.ordinal = previous != nullptr && *previous == part.keys[at.index] ? at.ordinal + 1 : 0;
        previous = &part.keys[at.index];
        if (visit(at)) return true;
      }
      if (part.next == nullptr) return false;
      at.home = &handles::of(*part.next);
    }
  }

  static void tidy(context& attempt, shared<bucket>& first);
  void tell_ancestors(context& attempt, hash_code start) const;
  void split(context& attempt) const;

  fixture<bucket_layout> layout_;
  mutable fixture_rows<bucket, std::bit_width(most)> rows_;
  group_state* group_;
  element_disposer dispose_element_;
};

template <std::semiregular Cell>
bucket_array<Cell>::bucket_array(group_state& group, element_disposer dispose_element, std::size_t count)
    : layout_(group), group_(&group), dispose_element_(dispose_element) {
  bucket_layout& layout = layout_.unshared();
  while (layout.count < count) layout.split();
  rows_.extend_to(group, layout.count);
}

template <std::semiregular Cell>
bucket_array<Cell>::~bucket_array() {
  rows_.for_each([&](const bucket& first) {
    shared<bucket>* overflow = nullptr;
    for (const bucket* part = &first; part != nullptr;) {
      for (std::uint32_t i = 0; !bucket::has_cells && i != part->size(); ++i)
        dispose_element_(*group_, part->pointer(i));
      shared<bucket>* const next = part->next;
      if (overflow != nullptr) dispose(overflow);
      overflow = next;
      part = next != nullptr ? &newest(*next) : nullptr;
    }
  });
}

// Joins neighbours in a chain that fit well in one node, and so drops any that is empty.
template <std::semiregular Cell>
void bucket_array<Cell>::tidy(context& attempt, shared<bucket>& first) {
  for (shared<bucket>* at = &first; shared<bucket>* const next = drafts::see(attempt, *at).next;) {
    const std::uint32_t here = drafts::see(attempt, *at).size();
    const std::uint32_t there = drafts::see(attempt, *next).size();
    if (here != 0 && there != 0 && here + there > bucket::capacity - 2) {
      at = next;
      continue;
    }
    bucket& kept = drafts::open(attempt, *at);
    bucket& dropped = drafts::open(attempt, *next);
    kept.balance_with(dropped, here + there);
    kept.next = dropped.next;
    drafts::destroy(attempt, *next);
  }
}

// The bucket and all under it have become empty, or have ceased to be.
template <std::semiregular Cell>
void bucket_array<Cell>::tell_ancestors(context& attempt, hash_code start) const {
  for (bool has_turned = true; has_turned && start != 0;) {
    const hash_code distance = lowest_bit(start);
    bucket& parent = drafts::open(attempt, at(start -= distance));
    const bool was_used = is_used(parent);
    parent.used_children ^= distance;
    has_turned = is_used(parent) != was_used;
  }
}

template <std::semiregular Cell>
[[gnu::noinline]] void bucket_array<Cell>::change(context& attempt, const bucket_edit& edit) const {
  const hash_code start = drafts::see(attempt, *layout_).start_of(edit.code);
  const bucket& first = drafts::open(attempt, at(start));
  const bool was_used = is_used(first);

  // A handle is known for certain. Its ordinal is not, since destroying it may have run code that used the table.
  const bool by_handle = !bucket::has_cells && edit.what == entry_edit::unlink;
  node_spot found{&handles::of(at(start)), storage<bucket>::version_of(first)};
  const auto look = [&](const handle& target) { return drafts::see_version(attempt, target); };
  const auto is_wanted = [&](const node_spot& each) {
    const bucket& part = storage<bucket>::value(each.seen);
    if (by_handle) return part.pointer(each.index) == edit.element;
    return each.ordinal == edit.ordinal || part.keys[each.index] != edit.code;
  };
  walk_chain(found, edit.code, look, is_wanted);

  bucket* part = &drafts::open(attempt, handles::typed<bucket>(*found.home));
  if (edit.what == entry_edit::link && part->is_full()) {
    constexpr std::uint32_t kept = bucket::capacity * 3 / 4;
    part->next = drafts::create<bucket>(attempt, [&] { return bucket({bucket::overflow_mark}, part->next); });
    bucket& rest = unshared_value(*part->next);
    part->balance_with(rest, kept);
    if (found.index > kept) {
      part = &rest;
      found.index -= kept;
    }
  }
  apply(*part, found.index, edit);
  if (edit.what == entry_edit::unlink) tidy(attempt, at(start));
  if (is_used(first) != was_used) tell_ancestors(attempt, start);
}

template <std::semiregular Cell>
void bucket_array<Cell>::split(context& attempt) const {
  bucket_layout& layout = drafts::open(attempt, *layout_);
  rows_.extend_to(*group_, layout.count + 1);
  const hash_code lower_start = layout.next_to_split;
  const hash_code upper_start = layout.split();
  bucket& lower = drafts::open(attempt, at(lower_start));
  bucket* part = &lower;
  while (part->next != nullptr && part->keys[part->size() - 1] < upper_start)
    part = &drafts::open(attempt, *part->next);
  const std::uint32_t kept = part->template count_numbers<relation::less>(upper_start);
  if (kept == part->size()) return;

  bucket& upper = drafts::open(attempt, at(upper_start));
  part->balance_with(upper, kept);
  upper.next = std::exchange(part->next, nullptr);
  lower.used_children |= upper_start - lower_start;
  tidy(attempt, at(lower_start));
  tidy(attempt, at(upper_start));
}

template <std::semiregular Cell>
void bucket_array<Cell>::split_until(context& attempt, std::size_t count) const {
  while (drafts::see(attempt, *layout_).count < count) split(attempt);
}

extern template class bucket_array<no_cell>;
extern template class bucket_array<cell_bytes<8, 4>>;

}  // namespace estm::detail
