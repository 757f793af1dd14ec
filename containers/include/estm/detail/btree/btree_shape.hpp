#pragma once

#include <estm/detail/btree/btree_node.hpp>
#include <estm/detail/btree/btree_reshaping.hpp>
#include <estm/detail/btree/node_key.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/fronts/entry_kind.hpp>

#include <concepts>
#include <cstdint>
#include <functional>
#include <string_view>

namespace estm::detail {

// A B+tree of elements, whose nodes are changed only by deferred operations. It answers no question for the attempt;
// btree and priority_store do that, and log the predicates. Equivalent keys stay in the order of their linking.
template <entry_kind Kind, class Compare, std::uint32_t Capacity>
  requires(Capacity >= 4)
class btree_shape {
 public:
  using key_type = typename Kind::key_type;
  using held = node_key<Kind, Compare>;
  using node = btree_node<typename held::type, Capacity>;

  // A leaf as the attempt sees it.
  struct leaf_view {
    shared<node>* handle = nullptr;
    const version* seen = nullptr;

    const node* operator->() const noexcept { return &storage<node>::value(seen); }
    const node& operator*() const noexcept { return storage<node>::value(seen); }

    // For the predicate just made.
    void rest(context& attempt) const noexcept { rest_on(attempt, handles::of(*handle), seen); }
  };

  // Links or unlinks an element, as the last among its equivalents or else as the very first.
  class change final : public deferred {
   public:
    change(btree_shape& tree, void* element, bool links, bool at_front = false) noexcept
        : tree_(&tree), element_(element), links_(links), at_front_(at_front) {}

    void apply(context& attempt) override { tree_->make_change(attempt, element_, links_, at_front_); }

   private:
    btree_shape* tree_;
    void* element_;
    bool links_;
    bool at_front_;
  };

  btree_shape(group_state& group, const Compare& less) : less_(less), root_(group), group_(&group) {}
  btree_shape(const btree_shape&) = delete;
  btree_shape& operator=(const btree_shape&) = delete;
  ~btree_shape() { dispose_below(root_.unshared()); }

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

  // Follows it to a committed leaf, and rests on that alone.
  template <std::invocable<const node&> Choose>
  const node& descend(observer& committed, Choose choose) const {
    for (const shared<node>* next = root_.get();;) {
      const node& at = committed.in_passing(*next);
      if (at.is_leaf()) return committed(*next);
      next = at.child(choose(at));
    }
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

  [[gnu::noinline]] void make_change(context& attempt, void* element, bool links, bool at_front) {
    const key_type& key = key_of_element<Kind>(element);
    const auto choose = [&](const node& in) { return at_front ? 0 : count_not_above(in, key); };
    for (;;) {
      btree_reshaping<node> path(attempt, *root_, choose);
      if (!links) return path.erase(at_front ? 0 : choose(path.leaf()) - 1);
      if (!path.leaf().is_full()) {
        const std::uint32_t index = choose(path.leaf());
        return path.edit_leaf().insert(index, held::of(element), element);
      }
      path.split(path.leaf().next == nullptr && choose(path.leaf()) == Capacity);
    }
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

}  // namespace estm::detail
