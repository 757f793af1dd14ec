#pragma once

#include <estm/detail/btree/btree_shape.hpp>
#include <estm/detail/btree/key_range.hpp>
#include <estm/detail/engine.hpp>

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <optional>
#include <span>

namespace estm::detail {

// The default index of the ordered containers.
//
// Each answer is logged as a key_range that rests on the leaves involved. That is enough because the keys that belong
// in a leaf become fewer only when the leaf itself is written. Insertions and erasures are deferred operations, so a
// change to a neighbouring key, a split or a merge costs a recheck and a replay, and never a rerun.
template <entry_kind Kind, class Compare, std::uint32_t Capacity>
class btree : public btree_shape<Kind, Compare, Capacity> {
  using shape = btree_shape<Kind, Compare, Capacity>;
  using key_type = typename shape::key_type;
  using held = typename shape::held;
  using node = typename shape::node;
  using leaf_view = typename shape::leaf_view;
  using range = key_range<shape>;
  using bound = key_bound<shape>;

  // An index in a leaf, and the predicate that covers it if there is one.
  struct spot {
    leaf_view leaf;
    std::uint32_t index = 0;
    range* claim = nullptr;

    [[nodiscard]] bool is_at_end() const noexcept { return index == leaf->count; }
    [[nodiscard]] void* element() const noexcept { return is_at_end() ? nullptr : leaf->slots[index]; }
  };

 public:
  // Where a key is, or would go. It is good until the tree changes.
  struct place {
    hint<spot> where;
    range* claim;
    void* element;
    bool found;
  };

  class position {
   public:
    position() = default;

    [[nodiscard]] void* element(context& /*attempt*/) const { return check_not_end(element_); }
    [[nodiscard]] const void* subject() const noexcept { return tree_; }
    void next(context& attempt) { tree_->step_forward(attempt, *this); }
    void previous(context& attempt) { *this = tree_->before(attempt, *this); }

    bool operator==(const position& other) const noexcept { return element_ == other.element_; }

   private:
    friend class btree;
    position(const btree* tree, void* element, const hint<spot>& where = {}) noexcept
        : tree_(tree), element_(element), where_(where) {}

    const btree* tree_ = nullptr;
    void* element_ = nullptr;  // Null at the end.
    hint<spot> where_;         // Where the element was last seen.
  };

  using shape::shape;

  [[nodiscard]] position begin(context& attempt) const {
    return first_from(
        attempt, [&] { return spot_after(attempt, [](const node& /*in*/) { return 0U; }); },
        [](const spot& /*from*/) { return bound(); });
  }

  [[nodiscard]] position end() const noexcept { return {this, nullptr}; }

  template <stands_for_key<key_type, Compare> Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup purpose = lookup::element) const {
    spot at{search(attempt, [&] { return leaf_for(attempt, key); })};
    if (purpose != lookup::presence) at.leaf->prefetch_slots();
    at.index = this->count_below(*at.leaf, key);
    const bool found = !at.is_at_end() && this->matches(at.leaf->keys[at.index], key);
    if (makes_predicates(attempt)) at.claim = claim_key(attempt, at, found, key, purpose);
    at.leaf.rest(attempt);
    return {{attempt, at}, at.claim, found ? at.leaf->slots[at.index] : nullptr, found};
  }

  // For an element that the caller has stepped from, and so has claimed.
  [[nodiscard]] place place_of(context& attempt, const position& of) const {
    void* const element = of.element(attempt);
    const spot at = search(attempt, [&] { return spot_of(attempt, of); });
    return {{attempt, at}, nullptr, element, check_found(attempt, element, at.element() == element)};
  }

  [[nodiscard]] position position_at(context& /*attempt*/, const place& found) const noexcept {
    return {this, found.element, found.where};
  }

  template <class Key>
  [[nodiscard]] position lower_bound(context& attempt, const Key& key) const {
    return seek(attempt, key, edge::inclusive, [&](const node& in) { return this->count_below(in, key); });
  }

  template <class Key>
  [[nodiscard]] position upper_bound(context& attempt, const Key& key) const {
    return seek(attempt, key, edge::exclusive, [&](const node& in) { return this->count_not_above(in, key); });
  }

  // insert() and erase() may throw half-way, so their callers hold a savepoint.

  position insert(context& attempt, const place& at, void* element) {
    if (!bound::holds_a_copy && at.claim != nullptr) {
      at.claim->low.narrow_to(element);
      at.claim->high.narrow_to(element);
    }
    const typename shape::change operation(*this, element, true);
    if (const spot* known = at.where.in(attempt); known != nullptr && !known->leaf->is_full()) [[likely]] {
      drafts::perform(attempt, operation, [&] {
        drafts::open(attempt, *known->leaf.handle).insert(known->index, held::of(element), element);
      });
    } else {
      drafts::perform(attempt, operation);
    }
    return {this, element};
  }

  void erase(context& attempt, const place& at, void* element) {
    const typename shape::change operation(*this, element, false);
    const spot* known = at.where.in(attempt);
    if (known != nullptr && known->index != 0 && known->leaf->count > btree_reshaping<node>::enough) [[likely]] {
      drafts::perform(attempt, operation, [&] { drafts::open(attempt, *known->leaf.handle).erase(known->index); });
    } else {
      drafts::perform(attempt, operation);
    }
  }

 private:
  // These four only look, and are for use in a search().

  template <class Key>
  leaf_view leaf_for(context& attempt, const Key& key) const {
    return this->descend(attempt, [&](const node& in) { return this->count_not_above(in, key); });
  }

  // The spot after the keys that `count` counts, in the leaf of the last of them.
  template <std::invocable<const node&> Count>
  spot spot_after(context& attempt, Count count) const {
    const leaf_view leaf = this->descend(attempt, count);
    return {leaf, count(*leaf)};
  }

  // Moves on to the next leaf if the spot is at the end of its own. Only the root can be empty, so one step is enough.
  static spot onwards(context& attempt, const spot& at) {
    return at.is_at_end() && at.leaf->next != nullptr ? spot{shape::look_at(attempt, at.leaf->next)} : at;
  }

  // Where the position's element is, or would be.
  [[gnu::noinline]] spot spot_of(context& attempt, const position& of) const {
    if (const spot* known = of.tree_ == this ? of.where_.in(attempt) : nullptr) {
      spot at{shape::look_at(attempt, known->leaf.handle)};
      if (at.leaf.seen != nullptr && at.leaf->is_leaf()) {
        const auto slots = std::span(at.leaf->slots).first(at.leaf->count);
        at.index = static_cast<std::uint32_t>(std::ranges::find(slots, of.element_) - slots.begin());
        if (!at.is_at_end()) return at;
      }
    }
    const key_type& key = key_of_element<Kind>(of.element_);
    const leaf_view leaf = leaf_for(attempt, key);
    return {leaf, this->count_below(*leaf, key)};
  }

  static bound bound_at(const spot& at, edge kind = edge::inclusive) noexcept {
    return at.is_at_end() ? bound() : bound::at(*at.leaf, at.index, kind);
  }

  // A bound at a key of the caller's, which may be gone by the time of a recheck. Empty if it cannot be kept.
  template <class Key>
  static std::optional<bound> keep(context& attempt, const Key& key, edge kind) {
    if constexpr (stands_for_key<Key, key_type, Compare> && is_self_contained<key_type>()) {
      if constexpr (bound::holds_a_copy) {
        return bound(key, kind);
      } else if constexpr (std::constructible_from<key_type, const Key&>) {
        if (const key_type* copy = keep_for_predicate<key_type>(attempt, key)) return bound(*copy, kind);
      }
    }
    return std::nullopt;
  }

  // What stands in for a key that was not kept: all that lies between the entries around its spot.
  static bound after_previous(const spot& at) noexcept {
    return at.index == 0 ? bound() : bound::at(*at.leaf, at.index - 1, edge::exclusive);
  }

  template <class Key>
  range* claim_key(context& attempt, const spot& at, bool found, const Key& key, lookup purpose) const {
    const auto claim = [&](const bound& low, const bound& high) {
      return make_predicate<range>(attempt, *this, low, high);
    };
    if constexpr (bound::holds_a_copy) {
      return claim({key, edge::inclusive}, {key, edge::inclusive});
    } else {
      if (found) return claim(bound_at(at), bound_at(at));
      if (purpose != lookup::to_insert) {
        if (const std::optional<bound> kept = keep(attempt, key, edge::inclusive)) return claim(*kept, *kept);
      }
      return claim(after_previous(at), bound_at(onwards(attempt, at), edge::exclusive));
    }
  }

  // The first element from the spot that `find` gives. It claims the keys from the bound that `low` gives up to there.
  template <std::invocable Find, std::invocable<const spot&> Low>
  position first_from(context& attempt, Find find, Low low) const {
    spot from;
    spot at = search(attempt, [&] { return onwards(attempt, from = find()); });
    if (makes_predicates(attempt)) {
      at.claim = make_predicate<range>(attempt, *this, low(from), bound_at(at), at.element());
    }
    at.leaf.rest(attempt);
    if (from.leaf.handle != at.leaf.handle) from.leaf.rest(attempt);
    return {this, at.element(), {attempt, at}};
  }

  template <class Key, std::invocable<const node&> Count>
  position seek(context& attempt, const Key& key, edge kind, Count count) const {
    return first_from(
        attempt, [&] { return spot_after(attempt, count); },
        [&](const spot& from) {
          const std::optional<bound> kept = keep(attempt, key, kind);
          return kept ? *kept : after_previous(from);
        });
  }

  void step_forward(context& attempt, position& it) const {
    spot* const at = drafts::is_blank(attempt) ? it.where_.in(attempt) : nullptr;
    if (at == nullptr || at->index + 1 >= at->leaf->count || (at->claim != nullptr && at->claim->last != it.element_))
        [[unlikely]] {
      it = after(attempt, it);
      return;
    }
    // A scan lengthens one claim as long as it stays in a leaf. With no claim, the attempt rests on the whole leaf.
    it.element_ = at->leaf->slots[++at->index];
    __builtin_prefetch(at->leaf->slots[std::min(at->index + 4, at->leaf->count - 1)]);
    if (at->claim == nullptr) return;
    at->claim->high = bound::at(*at->leaf, at->index);
    at->claim->last = it.element_;
  }

  [[gnu::noinline]] position after(context& attempt, position from) const {
    void* const element = from.element(attempt);
    bool found = false;
    const auto find = [&] {
      spot at = spot_of(attempt, from);
      found = at.element() == element;
      at.index += found ? 1 : 0;
      return at;
    };
    const position next = first_from(attempt, find, [&](const spot& /*from*/) { return bound::at(element); });
    check_found(attempt, element, found);
    return next;
  }

  position before(context& attempt, const position& from) const {
    void* const element = from.element_;
    spot start;
    spot at = search(attempt, [&] {
      if (element == nullptr) {
        return start = spot_after(attempt, [](const node& in) { return in.count - (in.is_leaf() ? 0 : 1); });
      }
      start = spot_of(attempt, from);
      if (start.index != 0) return start;
      return spot_after(attempt, [&](const node& in) { return this->count_below(in, key_of_element<Kind>(element)); });
    });
    const bool found = at.index-- != 0;
    if (makes_predicates(attempt)) {
      at.claim = make_predicate<range>(attempt, *this, found ? bound_at(at) : bound(),
                                       element != nullptr ? bound::at(element) : bound());
    }
    at.leaf.rest(attempt);
    if (start.leaf.handle != at.leaf.handle) start.leaf.rest(attempt);
    const position previous(this, found ? at.element() : nullptr, {attempt, at});
    check_found(attempt, element, start.element() == element);
    if (!found) fail_before_begin();
    return previous;
  }
};

// With no capacity given, a node has 32 keys if they are 32-bit numbers, which are searched all at once, and else 16.
template <std::uint32_t Capacity = 0>
struct btree_index {
  template <class Key, class Compare>
  static constexpr std::uint32_t usual_capacity = numeric_order<Compare, Key> && sizeof(Key) <= 4 ? 32 : 16;

  template <entry_kind Kind, class Compare>
  using type = btree<Kind, Compare, Capacity != 0 ? Capacity : usual_capacity<typename Kind::key_type, Compare>>;
};

}  // namespace estm::detail
