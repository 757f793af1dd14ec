#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>

namespace estm::detail {

// Changes a B+tree in the draft, along the path to one leaf, with the splits and merges that this takes. The root keeps
// its handle for life: it splits and merges by moving its contents.
template <class Node>
class btree_reshaping {
 public:
  // No node but the root has fewer entries.
  static constexpr std::uint32_t fewest = std::max(Node::capacity / 4, 2U);

  // An erasure refills a node that it leaves with fewer, which keeps the tree dense. It is below a half, so that an
  // insertion and an erasure in turn do not split and merge each time.
  static constexpr std::uint32_t enough = std::max(Node::capacity * 3 / 8, fewest);

  template <std::invocable<const Node&> Choose>
  btree_reshaping(context& attempt, shared<Node>& root, Choose choose) : attempt_(&attempt) {
    path_[0].node = &root;
    follow(choose);
  }

  // Starts again from the root.
  template <std::invocable<const Node&> Choose>
  void follow(Choose choose) {
    for (const Node* at = &contents(leaf_ = 0); !at->is_leaf(); at = &contents(++leaf_)) {
      path_[leaf_].index = choose(*at);
      path_[leaf_ + 1].node = at->child(path_[leaf_].index);
    }
  }

  [[nodiscard]] const Node& leaf() const { return contents(leaf_); }
  [[gnu::noinline]] Node& edit_leaf() { return edit(leaf_); }

  // There is one.
  [[gnu::noinline]] void go_to_next_leaf() {
    std::size_t depth = leaf_;
    while (path_[depth - 1].index + 1 == contents(depth - 1).size()) --depth;
    ++path_[depth - 1].index;
    for (; depth <= leaf_; ++depth) path_[depth] = {contents(depth - 1).child(path_[depth - 1].index), 0};
  }

  // Evens a full leaf out with a sibling that has room, which keeps leaves fuller than splitting alone does. Returns
  // whether it did.
  [[gnu::noinline]] bool try_to_share() {
    if (leaf_ == 0) return false;
    const Node& parent = contents(leaf_ - 1);
    const std::uint32_t index = path_[leaf_ - 1].index;
    for (const std::uint32_t sibling : {index + 1, index - 1}) {
      if (sibling >= parent.size() || drafts::see(*attempt_, *parent.child(sibling)).size() > roomy) continue;
      const std::uint32_t second = std::max(index, sibling);
      Node& left = drafts::open(*attempt_, *parent.child(second - 1));
      Node& right = drafts::open(*attempt_, *parent.child(second));
      left.balance_with(right, (left.size() + right.size()) / 2);
      edit(leaf_ - 1).keys[second] = right.keys[0];
      return true;
    }
    return false;
  }

  // Splits the highest of the full nodes that end the path. Repeating that makes room in the leaf. Keys that
  // come in ascending order never return to the left half, so when `appending` it is left fuller.
  [[gnu::noinline]] void split(bool appending) {
    const std::uint32_t kept = appending ? Node::capacity - fewest : Node::capacity / 2;
    std::size_t depth = leaf_;
    while (depth != 0 && contents(depth - 1).is_full()) --depth;
    if (depth != 0) return split_child(edit(depth - 1), path_[depth - 1].index, kept);
    Node& root = edit(0);
    shared<Node>* only = drafts::create<Node>(*attempt_, [&] { return root; });
    root = Node({root.height + 1});
    root.insert_child(0, {}, only);
    split_child(root, 0, kept);
  }

  [[gnu::noinline]] void erase(std::uint32_t index) {
    edit_leaf().erase(index);
    if (index == 0) set_least_key();
    for (std::size_t depth = leaf_; depth != 0 && contents(depth).size() < enough; --depth) {
      refill_child(edit(depth - 1), path_[depth - 1].index);
    }
    if (leaf_ != 0 && contents(0).size() == 1) {
      shared<Node>* only = contents(0).child(0);
      edit(0) = drafts::see(*attempt_, *only);
      drafts::destroy(*attempt_, *only);
    }
  }

  // Frees all under a node that no transaction can reach. It recurses, but only as deep as the tree is high.
  [[gnu::noinline]] static void dispose_below(const Node& parent, group_state& group,
                                              element_disposer dispose_element) noexcept {
    for (std::uint32_t i = 0; i != parent.size(); ++i) {
      if (!parent.is_leaf()) {
        dispose_below(newest(*parent.child(i)), group, dispose_element);
        dispose(parent.child(i));
      } else if constexpr (!Node::has_cells) {
        dispose_element(group, parent.pointer(i));
      }
    }
  }

 private:
  // Sharing with such a sibling leaves room in both.
  static constexpr std::uint32_t roomy = Node::capacity - std::max(Node::capacity / 8, 2U);

  struct step {
    shared<Node>* node;
    std::uint32_t index;
  };

  [[nodiscard]] const Node& contents(std::size_t depth) const { return drafts::see(*attempt_, *path_[depth].node); }
  Node& edit(std::size_t depth) { return drafts::open(*attempt_, *path_[depth].node); }

  void split_child(Node& parent, std::uint32_t index, std::uint32_t kept) {
    Node& left = drafts::open(*attempt_, *parent.child(index));
    shared<Node>* made = drafts::create<Node>(*attempt_, [&] { return Node({left.height}, left.next); });
    Node& right = unshared_value(*made);
    left.balance_with(right, kept);
    if (left.is_leaf()) left.next = made;
    parent.insert_child(index + 1, right.keys[0], made);
  }

  // Merges the child with a sibling, or shares their entries evenly if that would make a nearly full node.
  void refill_child(Node& parent, std::uint32_t index) {
    const std::uint32_t second = std::max(index, 1U);
    Node& left = drafts::open(*attempt_, *parent.child(second - 1));
    Node& right = drafts::open(*attempt_, *parent.child(second));
    right.keys[0] = parent.keys[second];
    const std::uint32_t total = left.size() + right.size();
    if (total > Node::capacity * 7 / 8) {
      left.balance_with(right, total / 2);
      parent.keys[second] = right.keys[0];
      return;
    }
    left.balance_with(right, total);
    left.next = right.next;
    drafts::destroy(*attempt_, *parent.child(second));
    parent.erase(second);
  }

  // The key stands in the lowest ancestor that does not reach the leaf through its first child.
  void set_least_key() {
    std::size_t depth = leaf_;
    while (depth != 0 && path_[depth - 1].index == 0) --depth;
    if (depth != 0) edit(depth - 1).keys[path_[depth - 1].index] = leaf().keys[0];
  }

  context* attempt_;
  // Every inner node has two children or more, so no tree that fits in memory is higher.
  std::array<step, std::numeric_limits<std::size_t>::digits> path_;
  std::size_t leaf_ = 0;
};

}  // namespace estm::detail
