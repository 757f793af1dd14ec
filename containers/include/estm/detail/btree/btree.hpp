#pragma once

#include <estm/detail/btree/btree_shape.hpp>
#include <estm/detail/btree/key_range.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/entries/entry_position.hpp>

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <optional>
#include <utility>

namespace estm::detail {

template <entry_kind Kind, class Compare, std::uint32_t Capacity, bool Unique>
class btree;

// With `Unique` false, keys may repeat. With no capacity, the tree picks one.
template <std::uint32_t Capacity = 0, bool Unique = true>
struct btree_index {
  template <entry_kind Kind, class Compare>
  struct choice {
    using kind = Kind;
    using index = btree<Kind, Compare, Capacity, Unique>;
    using position = entry_position<choice>;
    static constexpr bool is_unique = Unique;
    static constexpr bool is_ordered = true;
  };
};

// A node has 32 keys if they are 32-bit numbers, which are searched all at once, and its slots are small. Among equal
// keys only a handle tells an element from the others.
template <entry_kind Kind, class Compare, std::uint32_t Capacity, bool Unique>
struct shape_of_btree {
  using key_type = typename Kind::key_type;
  static constexpr bool in_place = Unique && fits_in_place<Kind>;
  static constexpr bool is_wide =
      numeric_order<Compare, key_type> && sizeof(key_type) <= 4 && sizeof(cell_of_entries<Kind, in_place>) <= 16;
  static constexpr std::uint32_t usual_capacity = is_wide ? 32 : 16;
  using type = btree_shape<Kind, Compare, Capacity != 0 ? Capacity : usual_capacity, in_place>;
};

// The default index of the ordered containers.
//
// Each answer is logged as a key_range that rests on the leaves involved. That is enough because the keys that belong
// in a leaf become fewer only when the leaf itself is written. Changes are deferred operations, so a change to a
// neighbouring key, a split or a merge costs a recheck and a replay, and never a rerun.
template <entry_kind Kind, class Compare, std::uint32_t Capacity, bool Unique>
class btree : public shape_of_btree<Kind, Compare, Capacity, Unique>::type {
  using shape = typename shape_of_btree<Kind, Compare, Capacity, Unique>::type;
  using key_type = typename shape::key_type;
  using held = typename shape::held;
  using node = typename shape::node;
  using change = typename shape::change;
  using range = key_range<shape>;
  using bound = key_bound<shape>;

  struct spot : node_spot {
    spot() = default;
    explicit spot(const node_spot& known) noexcept : node_spot{known.home, known.seen, known.claim, known.index} {}
    explicit spot(const typename shape::leaf_view& in, std::uint32_t at = 0) noexcept
        : node_spot{&handles::of(*in.handle), in.seen, nullptr, at} {}

    [[nodiscard]] const node& leaf() const noexcept { return storage<node>::value(seen); }
    [[nodiscard]] bool is_at_end() const noexcept { return index == leaf().size(); }
    [[nodiscard]] node& open(context& attempt) const { return drafts::open(attempt, handles::typed<node>(*home)); }

    // For the predicate just made.
    void rest(context& attempt) const noexcept { rest_on(attempt, *home, seen); }
  };

 public:
  using position = typename btree_index<Capacity, Unique>::template choice<Kind, Compare>::position;
  using shape::in_place;
  using shape::shape;

  // Where a key is, or would go.
  struct place {
    hint<node_spot> where;
    bool found = false;
  };

  [[nodiscard]] position begin(context& attempt) const {
    return first_from(
        attempt, [&] { return spot_after(attempt, [](const node& /*in*/) { return 0U; }); },
        [](const spot& /*from*/) { return bound(); });
  }

  [[nodiscard]] position end() const noexcept { return position(this); }

  // Where keys may repeat this finds the first, and one that is to be inserted depends on nothing.
  template <stands_for_key<key_type, Compare> Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup purpose = lookup::element) const {
    if constexpr (!Unique) return purpose == lookup::to_insert ? place() : locate_first(attempt, key, purpose);
    auto leaf = this->try_descend(attempt, [&](const node& in) { return this->count_not_above(in, key); });
    if (leaf.seen == nullptr) [[unlikely]]
      leaf = search_for_leaf(attempt, key);
    if (purpose != lookup::presence) leaf->prefetch_slots();
    spot at(leaf, this->count_below(*leaf, key));
    const bool found = has_key(at, key);
    if constexpr (bound::holds_a_copy) {
      const bound only(key, edge::inclusive);
      at.claim = claim_on<range>(attempt, *at.home, at.seen, static_cast<const shape*>(this), only, only);
    } else {
      if (makes_predicates(attempt)) at.claim = claim_key(attempt, at, found, key, purpose);
      at.rest(attempt);
    }
    return {{attempt, at}, found};
  }

  // For an element that the caller has stepped from, and so has claimed, or for a plain one.
  [[nodiscard]] place place_of(context& attempt, const position& of) const {
    check_not_end(of.element_);
    if constexpr (in_place) {
      if (of.index_ != this) fail_foreign_iterator();
      return of.where_.exactly_in(attempt) != nullptr ? place{of.where_.copy(), true} : locate_again(attempt, of);
    } else {
      const spot at = search(attempt, [&] { return spot_of(attempt, of); });
      return {{attempt, at}, check_found(attempt, of.element_, is_at(at, of))};
    }
  }

  // These two are for a place or spot that was just found, and has an element.

  [[nodiscard]] position position_at(context& /*attempt*/, const place& found) const noexcept {
    position made(this, found.where);
    const spot at(found.where.fresh());
    aim(made, at.leaf(), at.index);
    return made;
  }

  // For a plain one, the attempt then depends on its value.
  [[nodiscard]] void* element_at(context& attempt, const node_spot& at) const {
    if constexpr (in_place) {
      void* const found = element_in<range, node>(attempt, at);
      return found != nullptr ? found : committed_element(attempt, spot(at).leaf(), at.index);
    } else {
      return spot(at).leaf().pointer(at.index);
    }
  }

  template <class Key>
  [[nodiscard]] position lower_bound(context& attempt, const Key& key) const {
    return seek(attempt, key, edge::inclusive, [&](const node& in) { return this->count_below(in, key); });
  }

  template <class Key>
  [[nodiscard]] position upper_bound(context& attempt, const Key& key) const {
    return seek(attempt, key, edge::exclusive, [&](const node& in) { return this->count_not_above(in, key); });
  }

  // In place these three do all or nothing. Otherwise their callers hold a savepoint.

  position insert(context& attempt, const place& at, void* element) const {
    if (auto* claim = static_cast<range*>(at.where.fresh().claim); !bound::holds_a_copy && claim != nullptr) {
      claim->low.narrow_to(element);
      claim->high.narrow_to(element);
    }
    const change operation(*this, element, entry_edit::link);
    const node_spot* const known = at.where.exactly_in(attempt);
    const bool is_quick = known != nullptr && !spot(*known).leaf().is_full();
    spot own(at.where.fresh());
    if (is_quick) [[likely]] {
      edit_by<in_place>(attempt, entry_edit::link, operation, [&] {
        node& leaf = own.open(attempt);
        leaf.insert_element(own.index, held::of(element), element);
        own.seen = storage<node>::version_of(leaf);
      });
    } else {
      edit_slowly<in_place>(attempt, entry_edit::link, operation);
    }
    position made(this, {attempt, own});
    if (!is_quick) made.where_.forget();
    made.name_element(element);
    return made;
  }

  void erase(context& attempt, const place& at, void* element) const {
    const change operation(*this, element, entry_edit::unlink);
    const node_spot* const known = at.where.exactly_in(attempt);
    if (known == nullptr || known->index == 0 || spot(*known).leaf().size() <= btree_reshaping<node>::enough) {
      return edit_slowly<in_place>(attempt, entry_edit::unlink, operation);
    }
    edit_by<in_place>(attempt, entry_edit::unlink, operation, [&] { spot(*known).open(attempt).erase(known->index); });
  }

  // Puts another element with the same key in the place of a plain one.
  void set(context& attempt, const place& at, void* element) const {
    const change operation(*this, element, entry_edit::set);
    const node_spot* const known = at.where.exactly_in(attempt);
    if (known == nullptr) return edit_slowly<in_place>(attempt, entry_edit::set, operation);
    edit_by<in_place>(attempt, entry_edit::set, operation,
                      [&] { spot(*known).open(attempt).set_element(known->index, element); });
  }

  // These three are for entries in place. The first says that the attempt has not given the entry a value.

  [[nodiscard]] static bool is_committed(const place& found) noexcept {
    return !spot(found.where.fresh()).leaf().points_to_element(found.where.fresh().index);
  }

  [[nodiscard]] void* committed_entry(observer& state, const key_type& key) const {
    const auto [leaf, index] = this->find(state, key);
    return leaf != nullptr ? leaf->element(index) : nullptr;
  }

  // Null unless the draft has the entry, and it is a committed one.
  [[nodiscard]] std::byte* open_in_draft(context& attempt, const key_type& key) const {
    const auto leaf = leaf_for(attempt, key);
    const spot at(leaf, this->count_below(*leaf, key));
    return has_key(at, key) && !leaf->points_to_element(at.index) ? at.open(attempt).slots[at.index].bytes.data()
                                                                  : nullptr;
  }

 private:
  friend position;

  static void aim(position& it, const node& leaf, std::uint32_t index) noexcept {
    if constexpr (in_place) {
      it.name(held::get(leaf.keys[index]));
    } else {
      it.element_ = leaf.pointer(index);
    }
  }

  position position_of(context& attempt, const spot& at, bool has_entry) const noexcept {
    position made(this, {attempt, at});
    if (has_entry) aim(made, at.leaf(), at.index);
    return made;
  }

  template <class Key>
  bool has_key(const spot& at, const Key& key) const {
    return !at.is_at_end() && this->matches(at.leaf().keys[at.index], key);
  }

  bool is_at(const spot& at, const position& of) const {
    if constexpr (in_place) return has_key(at, of.key());
    return !at.is_at_end() && at.leaf().pointer(at.index) == of.element_;
  }

  bool are_equivalent(const key_type& a, const key_type& b) const {
    return !this->compare()(a, b) && !this->compare()(b, a);
  }

  template <class Key>
  [[gnu::noinline]] typename shape::leaf_view search_for_leaf(context& attempt, const Key& key) const {
    return search(attempt, [&] { return leaf_for(attempt, key); });
  }

  // These only look, and are for use in a search().

  template <class Key>
  typename shape::leaf_view leaf_for(context& attempt, const Key& key) const {
    return this->descend(attempt, [&](const node& in) { return this->count_not_above(in, key); });
  }

  // The spot after the keys that `count` counts, in the leaf of the last of them.
  template <std::invocable<const node&> Count>
  spot spot_after(context& attempt, Count count) const {
    const auto leaf = this->descend(attempt, count);
    return spot(leaf, count(*leaf));
  }

  template <class Key>
  spot spot_before(context& attempt, const Key& key) const {
    return spot_after(attempt, [&](const node& in) { return this->count_below(in, key); });
  }

  // Moves on to the next leaf if the spot is at the end of its own. Only the root can be empty, so one step is enough.
  static spot onwards(context& attempt, const spot& at) {
    return at.is_at_end() && at.leaf().next != nullptr ? spot(shape::look_at(attempt, at.leaf().next)) : at;
  }

  // Where the position's element is, or would be.
  [[gnu::noinline]] spot spot_of(context& attempt, const position& of) const {
    const auto finds = [&](spot& at) {
      at.index = in_place ? this->count_below(at.leaf(), of.key()) : shape::index_of(at.leaf(), of.element_);
      return is_at(at, of);
    };
    if (const node_spot* known = of.index_ == this ? of.where_.in(attempt) : nullptr) {
      spot at(shape::look_at(attempt, &handles::typed<node>(*known->home)));
      if (at.seen != nullptr && at.leaf().is_leaf() && finds(at)) return at;
    }
    spot last(leaf_for(attempt, of.key()));
    if constexpr (!Unique) {
      if (finds(last)) return last;
      for (spot at = spot_before(attempt, of.key()); at.home != last.home; at = onwards(attempt, at)) {
        if (finds(at)) return at;
      }
    }
    last.index = this->count_below(last.leaf(), of.key());
    return last;
  }

  static bound bound_at(const spot& at, edge kind = edge::inclusive) noexcept {
    return at.is_at_end() ? bound() : bound::at(at.leaf(), at.index, kind);
  }

  static bound bound_at(const position& of) noexcept {
    if constexpr (in_place) {
      return of.element_ != nullptr ? bound(of.key(), edge::inclusive) : bound();
    } else {
      return of.element_ != nullptr ? bound::at(of.element_) : bound();
    }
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
    return at.index == 0 ? bound() : bound::at(at.leaf(), at.index - 1, edge::exclusive);
  }

  template <class Key>
  range* claim_key(context& attempt, const spot& at, bool found, const Key& key, lookup purpose) const {
    const auto claim = [&](const bound& low, const bound& high) {
      return make_predicate<range>(attempt, this, low, high);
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

  template <class Key>
  place locate_first(context& attempt, const Key& key, lookup purpose) const {
    spot from;
    spot at = search(attempt, [&] { return onwards(attempt, from = spot_before(attempt, key)); });
    const bool found = has_key(at, key);
    if (makes_predicates(attempt)) at.claim = claim_key(attempt, found ? at : from, found, key, purpose);
    at.rest(attempt);
    if (from.home != at.home) from.rest(attempt);
    return {{attempt, at}, found};
  }

  // The first element from the spot that `find` gives. It claims the keys from the bound that `low` gives up to there.
  template <std::invocable Find, std::invocable<const spot&> Low>
  position first_from(context& attempt, Find find, Low low) const {
    spot from;
    spot at = search(attempt, [&] { return onwards(attempt, from = find()); });
    if (makes_predicates(attempt)) at.claim = make_predicate<range>(attempt, this, low(from), bound_at(at), at.index);
    at.rest(attempt);
    if (from.home != at.home) from.rest(attempt);
    return position_of(attempt, at, !at.is_at_end());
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

  // With no claim, the attempt rests on the whole leaf.
  void step_forward(context& attempt, position& it) const {
    node_spot* const at = it.where_.exactly_in(attempt);
    auto* const claim = at != nullptr ? static_cast<range*>(at->claim) : nullptr;
    if (at == nullptr || at->index + 1 >= spot(*at).leaf().size() || (claim != nullptr && claim->last != at->index))
        [[unlikely]] {
      it = after(attempt, it);
      return;
    }
    const node& leaf = spot(*at).leaf();
    aim(it, leaf, ++at->index);
    if constexpr (!in_place) __builtin_prefetch(leaf.pointer(std::min(at->index + 4, leaf.size() - 1)));
    if (claim == nullptr) return;
    claim->high = bound::at(leaf, at->index);
    claim->last = at->index;
  }

  [[gnu::noinline]] position after(context& attempt, position from) const {
    bool found = false;
    const auto find = [&] {
      spot at = spot_of(attempt, from);
      found = is_at(at, from);
      at.index += found ? 1 : 0;
      return at;
    };
    const position next = first_from(attempt, find, [&](const spot& /*from*/) { return bound_at(from); });
    check_is_there(attempt, from, found);
    return next;
  }

  // The end of the leaf before that of `start`, which is at its beginning. Equal keys may fill any number between.
  spot end_of_previous_leaf(context& attempt, const spot& start, const key_type& key) const {
    spot at = spot_before(attempt, key);
    while (!Unique && at.home != start.home) {
      at.index = at.leaf().size();
      if (&handles::of(*at.leaf().next) == start.home) break;
      at = onwards(attempt, at);
    }
    return at;
  }

  position before(context& attempt, const position& from) const {
    spot start;
    spot at = search(attempt, [&] {
      if (from.element_ == nullptr) {
        return start = spot_after(attempt, [](const node& in) { return in.size() - in.first_key(); });
      }
      start = spot_of(attempt, from);
      return start.index != 0 ? start : end_of_previous_leaf(attempt, start, from.key());
    });
    const bool found = at.index-- != 0;
    if (makes_predicates(attempt)) {
      at.claim = make_predicate<range>(attempt, this, found ? bound_at(at) : bound(), bound_at(from));
    }
    at.rest(attempt);
    if (start.home != at.home) start.rest(attempt);
    const position previous = position_of(attempt, at, found);
    if (from.element_ != nullptr) check_is_there(attempt, from, is_at(start, from));
    if (!found) fail_before_begin();
    return previous;
  }

  void check_is_there(context& attempt, const position& of, bool found) const {
    if constexpr (in_place) {
      if (!found) younger_element(attempt, of);
    } else {
      check_found(attempt, of.element_, found);
    }
  }

  // The rest is for entries in place.

  [[gnu::noinline]] place locate_again(context& attempt, position of) const {
    if (of.where_.in(attempt) == nullptr) {
      keep_in_sight(
          attempt, [&](observer& state) { return this->find(state, of.key()).first != nullptr; },
          [&] { claim_committed(attempt, of.key()); });
    }
    const place again = locate(attempt, of.key());
    check_is_there(attempt, of, again.found);
    return again;
  }

  std::pair<range*, std::pair<const node*, std::uint32_t>> claim_committed(context& attempt,
                                                                           const key_type& key) const {
    const bound only(key, edge::inclusive);
    range* const claim = make_predicate<range>(attempt, this, only, only);
    observer resting(attempt, grounds(attempt));
    return std::pair(claim, this->find(resting, key));
  }

  [[gnu::noinline]] void* committed_element(context& attempt, const node& drafted, std::uint32_t index) const {
    const auto [claim, found] = claim_committed(attempt, held::get(drafted.keys[index]));
    check_key_found(found.first);
    return as_drafted<typename node::cell>(attempt, range::read(attempt, claim, *found.first, found.second),
                                           &drafted.slots[index]);
  }

  [[gnu::cold, gnu::noinline]] void* younger_element(context& attempt, position of) const {
    return find_younger(attempt, [&](observer& state) { return committed_entry(state, of.key()); });
  }
};

}  // namespace estm::detail
