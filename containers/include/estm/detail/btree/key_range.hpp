#pragma once

#include <estm/detail/btree/key_bound.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/entries/entry_node.hpp>
#include <estm/detail/entries/entry_position.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <utility>

namespace estm::detail {

// One copy of std::sort serves every type of key.
using address_order = bool (*)(const void* state, const void* a, const void* b);
void sort_addresses(std::span<const void*> addresses, const void* state, address_order before);

// The predicate behind every answer of a B+tree: a range of keys has the same committed elements as it had. It
// compares two snapshots, so it need not know the answer, nor what the attempt has itself done in the range.
template <class Shape>
class key_range final : public predicate, public reads_if_in_place<typename Shape::node> {
  using node = typename Shape::node;
  using bound = key_bound<Shape>;

 public:
  key_range(const Shape* tree, const bound& from, const bound& to, std::uint32_t last_index = not_a_scan) noexcept
      : predicate(tree), low(from), high(to), last(last_index) {}

  // Ranges overlap wherever the attempt has erased what lay at their start, so only their union is walked.
  bool hold(batch these, observer& before, observer& now) const override {
    // One that no commit has touched may be local to the block, and its comparator of no use any more.
    const node& root = now.in_passing(tree().root());
    const node& old_root = before(tree().root());
    const bool is_untouched = root.is_leaf() && (&root == &old_root || root.count + old_root.count == 0);
    if (is_untouched) return now(tree().root()), true;
    return walk_union(these, before, now) && std::ranges::all_of(these, [&](auto* each) {
             return static_cast<const key_range*>(each)->values_hold(now);
           });
  }

  bound low;
  bound high;
  std::uint32_t last;  // The index of `high` in its leaf, if a scan may lengthen the range from there.

 private:
  enum class side : std::uint8_t { low, high };

  struct interval {
    bound low;
    bound high;
  };

  [[nodiscard]] const Shape& tree() const noexcept { return *static_cast<const Shape*>(index); }
  [[nodiscard]] bool less(const bound& a, const bound& b) const { return tree().compare()(a.key(), b.key()); }

  // Whether `a` takes in more than `b`, as the same end of a range.
  [[nodiscard]] bool is_wider(const bound& a, const bound& b, side which) const {
    if (a.kind() == edge::none || b.kind() == edge::none) return b.kind() != edge::none;
    const bound& lower = which == side::low ? a : b;
    const bound& upper = which == side::low ? b : a;
    return a.kind() == edge::inclusive && b.kind() == edge::exclusive ? !less(upper, lower) : less(lower, upper);
  }

  [[nodiscard]] bool leaves_no_gap(const bound& end, const bound& start) const {
    if (end.kind() == edge::none || start.kind() == edge::none) return true;
    return end.kind() == edge::inclusive || start.kind() == edge::inclusive ? !less(end, start) : less(start, end);
  }

  bool values_hold(observer& now) const {
    if constexpr (Shape::in_place) {
      return this->still_hold(now, [&](const node& read, std::uint32_t at) -> const void* {
        const auto [leaf, found] = tree().find(now, Shape::held::get(read.keys[at]));
        return leaf != nullptr ? &leaf->slots[found] : nullptr;
      });
    }
    return true;
  }

  bool walk_union(batch these, observer& before, observer& now) const {
    buffer<interval> intervals;
    buffer<const void*> sorted;
    typename bound::stand_ins below;
    typename bound::stand_ins above;
    intervals.reserve(these.size());
    sorted.reserve(these.size());
    for (const predicate* each : these) {
      const auto& range = static_cast<const key_range&>(*each);
      intervals.push_into_room({range.low.usable(now, below), range.high.usable(now, above)});
      sorted.push_into_room(&intervals.back());
    }
    sort_addresses({sorted.begin(), sorted.end()}, this, [](const void* self, const void* a, const void* b) {
      return static_cast<const key_range*>(self)->is_wider(static_cast<const interval*>(a)->low,
                                                           static_cast<const interval*>(b)->low, side::low);
    });
    interval joined = *static_cast<const interval*>(sorted[0]);
    for (std::size_t i = 1; i != sorted.size(); ++i) {
      const interval& next = *static_cast<const interval*>(sorted[i]);
      if (leaves_no_gap(joined.high, next.low)) {
        if (is_wider(next.high, joined.high, side::high)) joined.high = next.high;
      } else if (!is_unchanged(std::exchange(joined, next), before, now)) {
        return false;
      }
    }
    return is_unchanged(joined, before, now);
  }

  bool is_unchanged(const interval& keys, observer& before, observer& now) const {
    const auto skipped = [&](const node& in) -> std::uint32_t {
      if (keys.low.kind() == edge::none) return 0;
      return keys.low.kind() == edge::inclusive ? tree().count_below(in, keys.low.key())
                                                : tree().count_not_above(in, keys.low.key());
    };
    // Returns a function that gives what tells each element from others in turn, and then null.
    const auto walk = [&](observer& state) {
      const node* first = &tree().descend(state, skipped);
      return [&, at = first, next = skipped(*first)]() mutable -> const void* {
        if (next == at->size()) {
          if (at->next == nullptr) return nullptr;
          at = &state(*at->next);
          next = 0;
        }
        if (is_beyond(Shape::held::get(at->keys[next]), keys.high)) return nullptr;
        return Shape::in_place ? &at->keys[next++] : at->pointer(next++);
      };
    };
    for (auto old_element = walk(before), new_element = walk(now);;) {
      const void* const element = old_element();
      const void* const other = new_element();
      if (element == nullptr || other == nullptr) return element == other;
      if (Shape::in_place ? std::memcmp(element, other, sizeof(typename Shape::held::type)) != 0 : element != other) {
        return false;
      }
    }
  }

  [[nodiscard]] bool is_beyond(const typename Shape::key_type& key, const bound& end) const {
    if (end.kind() == edge::none) return false;
    return end.kind() == edge::inclusive ? tree().compare()(end.key(), key) : !tree().compare()(key, end.key());
  }
};

}  // namespace estm::detail
