#pragma once

#include <estm/detail/btree/btree_shape.hpp>
#include <estm/detail/btree/key_range.hpp>
#include <estm/detail/meaning/predicates.hpp>

#include <algorithm>
#include <concepts>
#include <cstdint>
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
  using bound = typename range::bound;
  using bound_kind = typename bound::kind;

  static constexpr bool keeps_keys_inline = held::is_inline && is_self_contained<key_type>();

 public:
  // Where a key is, or would go. It is good until the tree or the epoch changes.
  struct place {
    leaf_view leaf;
    range* claim = nullptr;  // The predicate that covers it, if there is one.
    std::uint64_t epoch = 0;
    std::uint32_t index = 0;
    bool found = false;
  };

  class position {
   public:
    position() = default;

    [[nodiscard]] void* element(context& /*attempt*/) const { return check_not_end(element_); }
    [[nodiscard]] const void* subject() const noexcept { return tree_; }
    void next(context& attempt) { tree_->step_forward(attempt, *this); }
    void previous(context& attempt) { *this = tree_->before(attempt, *this); }

    friend bool operator==(const position& a, const position& b) noexcept { return a.element_ == b.element_; }

   private:
    friend class btree;

    const btree* tree_ = nullptr;
    void* element_ = nullptr;  // Null at the end.

    // Where the element was last seen, which means something only to that context in that epoch.
    const context* context_ = nullptr;
    place hint_;
  };

  using shape::shape;

  [[nodiscard]] position begin(context& attempt) const {
    return seek(attempt, bound(), [](const node& /*in*/) { return 0U; });
  }

  [[nodiscard]] position end() const noexcept {
    position result;
    result.tree_ = this;
    return result;
  }

  template <stands_for_key<key_type, Compare> Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup purpose = lookup::element) const {
    place at{.leaf = this->descend(attempt, [&](const node& in) { return this->count_not_above(in, key); })};
    if (purpose != lookup::presence) at.leaf->prefetch_slots();
    at.index = this->count_below(*at.leaf, key);
    at.found = at.index != at.leaf->count && this->matches(at.leaf->keys[at.index], key);
    if constexpr (keeps_keys_inline) {
      claim(attempt, at, bound(key), bound(key), nullptr);
    } else if (at.found) {
      claim(attempt, at, bound_at(at), bound_at(at), nullptr);
    } else {
      const bound point =
          purpose != lookup::to_insert ? keep(attempt, key, bound_kind::inclusive) : bound(bound_kind::unknown);
      claim(attempt, at, point, point, nullptr);
    }
    return at;
  }

  // The element is missing only in an attempt that must be rerun, whose snapshot can be older than the iterator.
  [[nodiscard]] place place_of(context& attempt, const position& of) const {
    place at = of.hint_;
    if (is_hint_good(attempt, of, at)) return at;
    at = locate_again(attempt, of.element(attempt));
    at.found = at.found && at.leaf->slots[at.index] == of.element_;
    if (!at.found && !attempt.must_rerun()) fail_foreign_iterator();
    return at;
  }

  [[nodiscard]] position position_at(context& attempt, const place& found) const noexcept {
    position result = end();
    result.element_ = found.leaf->slots[found.index];
    result.context_ = &attempt;
    result.hint_ = found;
    return result;
  }

  template <class Key>
  [[nodiscard]] position lower_bound(context& attempt, const Key& key) const {
    return seek(attempt, keep(attempt, key, bound_kind::inclusive),
                [&](const node& in) { return this->count_below(in, key); });
  }

  template <class Key>
  [[nodiscard]] position upper_bound(context& attempt, const Key& key) const {
    return seek(attempt, keep(attempt, key, bound_kind::exclusive),
                [&](const node& in) { return this->count_not_above(in, key); });
  }

  // insert() and erase() may throw half-way, so their callers hold a savepoint.

  position insert(context& attempt, place at, void* element) {
    drafts::update(attempt);
    const bool still_there = at.epoch == attempt.epoch();
    if constexpr (!keeps_keys_inline) {
      if (at.claim != nullptr) at.claim->low = at.claim->high = bound(key_of_element<Kind>(element));
    }
    auto& operation = drafts::make<typename shape::change>(attempt, *this, element, true);
    if (still_there && !at.leaf->is_full()) [[likely]] {
      drafts::perform(attempt, operation,
                      [&] { drafts::open(attempt, *at.leaf.handle).insert(at.index, held::of(element), element); });
    } else {
      drafts::perform(attempt, operation);
    }
    position result = end();
    result.element_ = element;
    return result;
  }

  void erase(context& attempt, const place& at, void* element) {
    drafts::update(attempt);
    auto& operation = drafts::make<typename shape::change>(attempt, *this, element, false);
    if (at.epoch == attempt.epoch() && at.index != 0 && at.leaf->count > btree_reshaping<node>::enough) [[likely]] {
      drafts::perform(attempt, operation, [&] { drafts::open(attempt, *at.leaf.handle).erase(at.index); });
    } else {
      drafts::perform(attempt, operation);
    }
  }

 private:
  [[gnu::noinline]] place locate_again(context& attempt, const void* element) const {
    return locate(attempt, key_of_element<Kind>(element));
  }

  static bound bound_at(const place& at) noexcept { return range::bound_at(*at.leaf, at.index); }

  // A bound at a key of the caller's, which may be gone by the time of a recheck.
  template <class Key>
  static bound keep(context& attempt, const Key& key, bound_kind which) {
    if constexpr (stands_for_key<Key, key_type, Compare> && is_self_contained<key_type>()) {
      if constexpr (held::is_inline) {
        return bound(key, which);
      } else if constexpr (std::constructible_from<key_type, const Key&>) {
        if (const key_type* copy = predicates::make<key_type>(attempt, key)) return bound(*copy, which);
      }
    }
    return bound(bound_kind::unknown);
  }

  void claim(context& attempt, place& at, const bound& low, const bound& high, const void* last) const {
    at.claim = predicates::make<range>(attempt, *this, low, high, last);
    at.epoch = attempt.epoch();
    rest_on(attempt, at.claim, at.leaf);
  }

  static void rest_on(context& attempt, range* owner, const leaf_view& leaf) noexcept {
    predicates::rest_on(attempt, owner, handles::of(*leaf.handle), leaf.seen);
  }

  // Brings `at`, a copy of the position's hint, up to date with the attempt's own changes to the leaf.
  bool is_hint_good(context& attempt, const position& of, place& at) const {
    if (of.context_ != &attempt || of.tree_ != this) return false;
    drafts::update(attempt);
    if (at.epoch != attempt.epoch()) return false;
    if (const write* own = drafts::entry_for(attempt, handles::of(*at.leaf.handle))) {
      if (own->action != intent::write || !storage<node>::value(own->copy).is_leaf()) return false;
      at.leaf.seen = own->copy;
      const auto slots = std::span(at.leaf->slots).first(at.leaf->count);
      at.index = static_cast<std::uint32_t>(std::ranges::find(slots, of.element_) - slots.begin());
      return at.index != at.leaf->count;
    }
    return true;
  }

  // Moves `at` on to the next leaf if it is at the end of its own, and claims the keys from `low` up to there.
  // Returns false if the snapshot moved. Only the root can be an empty leaf, so one step is enough.
  bool claim_up_to(context& attempt, place& at, const bound& low) const {
    const leaf_view first = at.leaf;
    if (at.index == first->count && first->next != nullptr) {
      at.leaf = {first->next, drafts::peek_version(attempt, handles::of(*first->next))};
      if (at.leaf.seen == nullptr) return false;
      at.index = 0;
    }
    at.found = at.index != at.leaf->count;
    claim(attempt, at, low, at.found ? bound_at(at) : bound(), at.found ? at.leaf->slots[at.index] : nullptr);
    if (first.handle != at.leaf.handle) rest_on(attempt, at.claim, first);
    return true;
  }

  // The first element after those that `count` counts.
  template <std::invocable<const node&> Count>
  position seek(context& attempt, const bound& low, Count count) const {
    for (;;) {
      place at{.leaf = this->descend(attempt, count)};
      at.index = count(*at.leaf);
      if (claim_up_to(attempt, at, low)) return at.found ? position_at(attempt, at) : end();
    }
  }

  void step_forward(context& attempt, position& it) const {
    place& at = it.hint_;
    const bool in_same_leaf = it.context_ == &attempt && at.epoch == attempt.epoch() && drafts::is_blank(attempt) &&
                              at.index + 1 < at.leaf->count && (at.claim == nullptr || at.claim->last == it.element_);
    if (!in_same_leaf) [[unlikely]] {
      return step_forward_slowly(attempt, it);
    }
    // A scan lengthens one claim as long as it stays in a leaf. With no claim, the attempt rests on the whole leaf.
    it.element_ = at.leaf->slots[++at.index];
    __builtin_prefetch(at.leaf->slots[std::min(at.index + 4, at.leaf->count - 1)]);
    if (at.claim == nullptr) return;
    at.claim->high = bound_at(at);
    at.claim->last = it.element_;
  }

  void step_forward_slowly(context& attempt, position& it) const {
    for (;;) {
      place at = place_of(attempt, it);
      if (at.found) ++at.index;
      if (!claim_up_to(attempt, at, bound(key_of_element<Kind>(it.element_)))) continue;
      it = at.found ? position_at(attempt, at) : end();
      return;
    }
  }

  position before(context& attempt, const position& from) const {
    const bool at_end = from.element_ == nullptr;
    for (;;) {
      const place after = at_end ? place{} : place_of(attempt, from);
      place at = after;
      if (at.index == 0) {
        const auto count = [&](const node& in) {
          return at_end ? in.count - (in.is_leaf() ? 0 : 1)
                        : this->count_below(in, key_of_element<Kind>(from.element_));
        };
        at.leaf = this->descend(attempt, count);
        at.index = count(*at.leaf);
        if (!at_end && after.epoch != attempt.epoch()) continue;
      }
      at.found = at.index-- != 0;
      claim(attempt, at, at.found ? bound_at(at) : bound(),
            at_end ? bound() : bound(key_of_element<Kind>(from.element_)), nullptr);
      if (!at_end && after.leaf.handle != at.leaf.handle) rest_on(attempt, at.claim, after.leaf);
      if (!at.found) fail_before_begin();
      return position_at(attempt, at);
    }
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
