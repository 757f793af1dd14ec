#pragma once

#include <estm/detail/btree/btree_reshaping.hpp>
#include <estm/detail/btree/node_key.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/entries/element.hpp>
#include <estm/detail/entries/entry_node.hpp>
#include <estm/detail/entries/entry_position.hpp>
#include <estm/detail/fronts/container.hpp>

#include <concepts>
#include <cstdint>
#include <functional>
#include <string_view>
#include <utility>

namespace estm::detail {

// In a leaf, slot i is an element and key i its key, and `next` is the leaf to the right. In an inner node, slot i is a
// child and key i the least key under that child; key 0 is not used there. No node keeps the key of an erased element,
// which may refer to memory that went with it.
struct btree_head {
  [[nodiscard]] bool is_leaf() const noexcept { return height == 0; }
  [[nodiscard]] std::uint32_t first_key() const noexcept { return is_leaf() ? 0 : 1; }

  std::uint32_t height = 0;
};

// Such nodes do not depend on the key's type, so the library has their code.
template <std::copyable HeldKey>
using node_of_handles = entry_node<btree_head, HeldKey, no_cell, 16>;

extern template class btree_reshaping<node_of_handles<const void*>>;
extern template class btree_reshaping<node_of_handles<abbreviated_key>>;

// A B+tree of elements, whose nodes are changed only by deferred operations. It answers no question for the attempt;
// btree and priority_store do that, and log the predicates. Equivalent keys stay in the order of their linking.
template <entry_kind Kind, class Compare, std::uint32_t Capacity, bool InPlace = false>
  requires(Capacity >= 4)
class btree_shape {
 public:
  using key_type = typename Kind::key_type;
  using held = node_key<Kind, Compare, InPlace>;
  using node = entry_node<btree_head, typename held::type, cell_of_entries<Kind, InPlace>, Capacity>;
  static constexpr bool in_place = InPlace;

  // A leaf as the attempt sees it.
  struct leaf_view {
    shared<node>* handle = nullptr;
    const version* seen = nullptr;

    const node* operator->() const noexcept { return &storage<node>::value(seen); }
    const node& operator*() const noexcept { return storage<node>::value(seen); }

    // For the predicate just made.
    void rest(context& attempt) const noexcept { rest_on(attempt, handles::of(*handle), seen); }
  };

  // An element is linked as the last among its equivalents. To unlink the very first takes no comparison.
  class change final : public deferred {
   public:
    change(const btree_shape& tree, void* element, entry_edit what, bool at_front = false) noexcept
        : tree_(&tree), element_(element), what_(what), at_front_(at_front) {}

    void apply(context& attempt) override { tree_->make_change(attempt, element_, what_, at_front_); }

   private:
    const btree_shape* tree_;
    void* element_;
    entry_edit what_;
    bool at_front_;
  };

  btree_shape(group_state& group, const Compare& less) : less_(less), root_(group), group_(&group) {}
  btree_shape(const btree_shape&) = delete;
  btree_shape& operator=(const btree_shape&) = delete;
  ~btree_shape() {
    element_disposer dispose_element = nullptr;
    if constexpr (!InPlace) dispose_element = &dispose_untyped<typename Kind::value_type>;
    btree_reshaping<node>::dispose_below(root_.unshared(), *group_, dispose_element);
  }

  static const key_type& key_of(const void* element) noexcept { return key_of_element<Kind>(element); }

  [[nodiscard]] const Compare& compare() const noexcept { return less_; }
  [[nodiscard]] shared<node>& root() const noexcept { return *root_; }

  // How many of a node's keys are below `key`. In an inner node, that is the child to go to.
  template <class Key>
  [[nodiscard]] std::uint32_t count_below(const node& in, const Key& key) const {
    if constexpr (is_numeric<Key>) {
      return in.template count_numbers<ascends ? relation::less : relation::greater>(key);
    } else if constexpr (is_abbreviated<Key>) {
      return count_by_abbreviation(in, key, false, [&](const key_type& each) { return less_(each, key); });
    } else {
      return in.count_before([&](const auto& each) -> bool { return less_(held::get(each), key); });
    }
  }

  template <class Key>
  [[nodiscard]] std::uint32_t count_not_above(const node& in, const Key& key) const {
    if constexpr (is_numeric<Key>) {
      return in.template count_numbers<ascends ? relation::not_greater : relation::not_less>(key);
    } else if constexpr (is_abbreviated<Key>) {
      return count_by_abbreviation(in, key, true, [&](const key_type& each) { return !less_(key, each); });
    } else {
      return in.count_before([&](const auto& each) { return !less_(key, held::get(each)); });
    }
  }

  // Whether a key that is not below `key` is equivalent to it.
  template <class Key>
  [[nodiscard]] bool matches(const typename held::type& candidate, const Key& key) const {
    if constexpr (is_abbreviated<Key>) {
      if (candidate.start.is_whole()) return candidate.start == abbreviation(key);
    }
    return !less_(key, held::get(candidate));
  }

  // Follows `choose` to a leaf of the draft. It is for use in a search().
  template <std::invocable<const node&> Choose>
  leaf_view descend(context& attempt, Choose choose) const {
    for (shared<node>* next = root_.get();;) {
      const leaf_view at = look_at(attempt, next);
      at->prefetch_keys();
      if (at->is_leaf()) return at;
      next = at->child(choose(*at));
    }
  }

  // The same with no search(), if that is quick. Otherwise the result has seen nothing.
  template <std::invocable<const node&> Choose>
  leaf_view try_descend(const context& attempt, Choose choose) const {
    if (!drafts::has_no_copies(attempt)) return {};
    for (shared<node>* next = root_.get();;) {
      const leaf_view at{next, try_see(attempt, handles::of(*next))};
      if (at.seen == nullptr) return at;
      at->prefetch_keys();
      if (at->is_leaf()) return at;
      next = at->child(choose(*at));
    }
  }

  // Follows it to a committed leaf, and rests on that alone.
  template <std::invocable<const node&> Choose>
  const node& descend(observer& committed, Choose choose) const {
    for (const shared<node>* next = root_.get();;) {
      const node& at = committed.in_passing(*next);
      if (at.is_leaf()) return committed(*next);
      next = at.child(choose(at));
    }
  }

  // The committed leaf that has a key, or null, and the key's index in it.
  std::pair<const node*, std::uint32_t> find(observer& committed, const key_type& key) const {
    const node& leaf = descend(committed, [&](const node& in) { return count_not_above(in, key); });
    const std::uint32_t index = count_below(leaf, key);
    return {index != leaf.size() && matches(leaf.keys[index], key) ? &leaf : nullptr, index};
  }

  // Of a handle in a leaf, or else the leaf's size.
  static std::uint32_t index_of(const node& leaf, const void* element) noexcept {
    std::uint32_t index = 0;
    while (index != leaf.size() && leaf.pointer(index) != element) ++index;
    return index;
  }

  static leaf_view look_at(context& attempt, shared<node>* handle) {
    return {handle, drafts::see_version(attempt, handles::of(*handle))};
  }

 private:
  template <class Key>
  static constexpr bool is_numeric = numeric_order<Compare, key_type> && std::same_as<Key, key_type>;

  static constexpr bool ascends = std::same_as<Compare, std::less<key_type>> || std::same_as<Compare, std::less<>>;

  template <class Key>
  static constexpr bool is_abbreviated = stands_for_key<Key, key_type, Compare> && requires(typename held::type each) {
    { each.start } -> std::same_as<abbreviation&>;
  };

  // `before` settles ties between long strings. Equal short ones count if `counts_equal`.
  template <std::predicate<const key_type&> Before>
  static std::uint32_t count_by_abbreviation(const node& in, std::string_view key, bool counts_equal, Before before) {
    const abbreviation start(key);
    return in.count_before([&](const auto& each) {
      const auto order = each.start <=> start;
      if (order != 0) return (order < 0) == ascends;
      return start.is_whole() ? counts_equal : before(held::get(each));
    });
  }

  [[gnu::noinline]] void make_change(context& attempt, void* element, entry_edit what, bool at_front) const {
    const key_type& key = key_of_element<Kind>(element);
    const auto choose = [&](const node& in) { return at_front ? 0 : count_not_above(in, key); };
    btree_reshaping<node> path(attempt, *root_, choose);
    if (what == entry_edit::link) {
      for (; path.leaf().is_full(); path.follow(choose)) {
        const bool appending = path.leaf().next == nullptr && choose(path.leaf()) == Capacity;
        if (appending || !path.try_to_share()) path.split(appending);
      }
      const std::uint32_t index = choose(path.leaf());
      path.edit_leaf().insert_element(index, held::of(element), element);
    } else if constexpr (InPlace) {
      const std::uint32_t index = count_below(path.leaf(), key);
      what == entry_edit::unlink ? path.erase(index) : path.edit_leaf().set_element(index, element);
    } else {
      const auto is_missing = [&] { return index_of(path.leaf(), element) == path.leaf().size(); };
      if (is_missing()) path.follow([&](const node& in) { return count_below(in, key); });
      while (is_missing()) path.go_to_next_leaf();
      path.erase(index_of(path.leaf(), element));
    }
  }

  [[no_unique_address]] Compare less_;
  fixture<node> root_;
  group_state* group_;
};

}  // namespace estm::detail
