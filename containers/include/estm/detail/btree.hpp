#pragma once

#include <estm/detail/access.hpp>
#include <estm/detail/btree_node.hpp>
#include <estm/detail/btree_reshaping.hpp>
#include <estm/detail/container.hpp>
#include <estm/detail/entry_kind.hpp>
#include <estm/detail/ownership.hpp>

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>

namespace estm::detail {

// The default index of the ordered containers: a B+tree whose nodes are shared objects.
//
// A search depends on its leaf alone. That is enough because the range of keys that belong in a leaf shrinks only when
// the leaf itself is written. The root keeps its handle for life: it splits and merges by moving its contents.
template <entry_kind Kind, class Compare, std::uint32_t Capacity>
  requires(Capacity >= 4)
class btree {
  using key_type = typename Kind::key_type;
  using held = node_key<Kind>;

 public:
  using node = btree_node<typename held::type, Capacity>;

  class position {
   public:
    position() = default;

    [[nodiscard]] void* element(context& /*attempt*/) const {
      if (element_ == nullptr) misuse("end() was dereferenced or erased; compare an iterator with end() first");
      return element_;
    }

    void next(context& attempt) {
      if (element_ == nullptr) misuse("end() was incremented or erased; compare an iterator with end() first");
      place at = tree_->locate(attempt, *this);
      if (at.found) ++at.index;
      *this = tree_->first_from(attempt, at);
    }

    void previous(context& attempt) { *this = tree_->before(attempt, *this); }

    friend bool operator==(const position& a, const position& b) noexcept { return a.element_ == b.element_; }

   private:
    friend class btree;

    const btree* tree_ = nullptr;
    void* element_ = nullptr;  // Null at the end.

    // Where the element was last seen. The leaf may be freed once that attempt is over.
    shared<node>* leaf_ = nullptr;
    const context* context_ = nullptr;
    std::uint64_t attempt_ = 0;
    std::uint32_t index_ = 0;
  };

  // Where a key is, or would go. It is good until the tree changes.
  struct place {
    shared<node>* leaf;
    const node* contents;
    std::uint32_t index;
    bool found;
  };

  btree(group_state& group, const Compare& less) : less_(less), root_(group), group_(&group) {}
  btree(const btree&) = delete;
  btree& operator=(const btree&) = delete;
  ~btree() { dispose_below(root_.unshared()); }

  [[nodiscard]] const Compare& compare() const noexcept { return less_; }
  [[nodiscard]] const shared<node>& root() const noexcept { return *root_; }

  [[nodiscard]] position begin(context& attempt) const {
    return first_from(attempt, descend(attempt, [](const node&) { return 0U; }));
  }

  [[nodiscard]] position end() const noexcept {
    position result;
    result.tree_ = this;
    return result;
  }

  [[nodiscard]] place locate(context& attempt, const key_type& key) const {
    place at = descend(attempt, [&](const node& inner) { return count_not_above(inner, 1, key); });
    at.index = count_below(*at.contents, 0, key);
    at.found = at.index != at.contents->count && !less_(key, held::get(at.contents->keys[at.index]));
    return at;
  }

  // The element is missing only in an attempt that must be rerun, whose snapshot can be older than the iterator.
  [[nodiscard]] place locate(context& attempt, const position& of) const {
    if (of.context_ == &attempt && of.attempt_ == attempt.attempt() && of.tree_ == this) {
      const node* leaf = reread(attempt, *of.leaf_);
      if (leaf != nullptr && leaf->is_leaf()) {
        if (of.index_ < leaf->count && leaf->slots[of.index_] == of.element_) return {of.leaf_, leaf, of.index_, true};
        const auto slots = std::span(leaf->slots).first(leaf->count);
        const auto index = static_cast<std::uint32_t>(std::ranges::find(slots, of.element_) - slots.begin());
        if (index != leaf->count) return {of.leaf_, leaf, index, true};
      }
    }
    place at = locate(attempt, key_of_element<Kind>(of.element(attempt)));
    at.found = at.found && at.contents->slots[at.index] == of.element_;
    if (!at.found && !attempt.must_rerun()) fail_foreign_iterator();
    return at;
  }

  // The position of a place that was found.
  [[nodiscard]] position position_at(context& attempt, const place& at) const noexcept {
    position result = end();
    result.element_ = at.contents->slots[at.index];
    result.leaf_ = at.leaf;
    result.context_ = &attempt;
    result.attempt_ = attempt.attempt();
    result.index_ = at.index;
    return result;
  }

  template <class Key>
  [[nodiscard]] position lower_bound(context& attempt, const Key& key) const {
    if constexpr (std::same_as<Key, key_type>) {
      return first_from(attempt, locate(attempt, key));
    } else {
      return first_from(
          attempt, partition(attempt, [&](const node& n, std::uint32_t first) { return count_below(n, first, key); }));
    }
  }

  template <class Key>
  [[nodiscard]] position upper_bound(context& attempt, const Key& key) const {
    return first_from(attempt, partition(attempt, [&](const node& n, std::uint32_t first) {
                        return count_not_above(n, first, key);
                      }));
  }

  // insert() and erase() may throw half-way, so their callers hold a savepoint.

  position insert(context& attempt, const place& at, void* element) {
    if (at.contents->is_full()) [[unlikely]] {
      reshaping(attempt, element).split();
      return insert(attempt, locate(attempt, key_of_element<Kind>(element)), element);
    }
    node& leaf = open(attempt, *at.leaf);
    leaf.insert(at.index, held::of(element), element);
    return position_at(attempt, {at.leaf, &leaf, at.index, true});
  }

  void erase(context& attempt, const place& at) {
    const bool reshapes = at.index == 0 || at.contents->count <= btree_reshaping<node>::fewest;
    if (reshapes && at.leaf != root_.get()) [[unlikely]] {
      reshaping(attempt, at.contents->slots[at.index]).erase(at.index);
    } else {
      open(attempt, *at.leaf).erase(at.index);
    }
  }

 private:
  template <class Key>
  static constexpr bool is_numeric = numeric_order<Compare, key_type> && std::same_as<Key, key_type>;

  template <class Key>
  [[nodiscard]] std::uint32_t count_below(const node& in, std::uint32_t first, const Key& key) const {
    return in.template count_before<is_numeric<Key>>(
        first, [&](const auto& each) -> bool { return less_(held::get(each), key); });
  }

  template <class Key>
  [[nodiscard]] std::uint32_t count_not_above(const node& in, std::uint32_t first, const Key& key) const {
    return in.template count_before<is_numeric<Key>>(first,
                                                     [&](const auto& each) { return !less_(key, held::get(each)); });
  }

  // Follows `choose` to a leaf, and starts again whenever the snapshot moves.
  template <std::invocable<const node&> Choose>
  place descend(context& attempt, Choose choose) const {
    for (;;) {
      shared<node>* at = root_.get();
      const node* contents = peek(attempt, *at);
      while (contents != nullptr && contents->height > 1) {
        at = contents->child(choose(*contents));
        contents = peek(attempt, *at);
      }
      if (contents == nullptr) continue;
      if (!contents->is_leaf()) at = contents->child(choose(*contents));
      contents = try_read(attempt, *at);
      if (contents != nullptr) return {at, contents, 0, false};
    }
  }

  // The place after all the keys that `count` counts.
  template <std::invocable<const node&, std::uint32_t> Count>
  place partition(context& attempt, Count count) const {
    place at = descend(attempt, [&](const node& inner) { return count(inner, 1); });
    at.index = count(*at.contents, 0);
    return at;
  }

  // Only the root can be an empty leaf, so one step to the right is enough.
  position first_from(context& attempt, place at) const {
    if (at.index != at.contents->count) return position_at(attempt, at);
    shared<node>* next = at.contents->next;
    return next != nullptr ? position_at(attempt, {next, &read(attempt, *next), 0, true}) : end();
  }

  position before(context& attempt, const position& from) const {
    place at{};
    if (from.element_ != nullptr) at = locate(attempt, from);
    if (at.index == 0) at = end_of_leaf_before(attempt, from.element_);
    if (at.index == 0) misuse("begin() was decremented; compare an iterator with begin() first");
    --at.index;
    return position_at(attempt, at);
  }

  // The end of the leaf with the greatest key below that of `element`, or of the last leaf if `element` is null.
  place end_of_leaf_before(context& attempt, const void* element) const {
    if (element == nullptr)
      return partition(attempt, [](const node& n, std::uint32_t first) { return n.count - first; });
    const key_type& key = key_of_element<Kind>(element);
    return partition(attempt, [&](const node& n, std::uint32_t first) { return count_below(n, first, key); });
  }

  btree_reshaping<node> reshaping(context& attempt, const void* element) const {
    const key_type& key = key_of_element<Kind>(element);
    return {attempt, *root_, [&](const node& inner) { return count_not_above(inner, 1, key); }};
  }

  // Recursive, but only as deep as the tree is high.
  void dispose_below(const node& parent) noexcept {
    for (std::uint32_t i = 0; i != parent.count; ++i) {
      if (parent.is_leaf()) {
        dispose_untyped<typename Kind::value_type>(*group_, parent.slots[i]);
      } else {
        dispose_below(newest(*parent.child(i)));
        dispose(parent.child(i));
      }
    }
  }

  [[no_unique_address]] Compare less_;
  fixture<node> root_;
  group_state* group_;
};

template <std::uint32_t Capacity = 16>
struct btree_index {
  template <entry_kind Kind, class Compare>
  using type = btree<Kind, Compare, Capacity>;
};

}  // namespace estm::detail
