#pragma once

// Checks of a container's structure. They throw std::logic_error, so that any thread can run them.

#include "support/containers.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <stdexcept>
#include <vector>

namespace test {

inline void ensure(bool holds, const char* invariant) {
  if (!holds) throw std::logic_error(std::string("broken invariant: ") + invariant);
}

namespace shape {

using namespace estm::detail;  // NOLINT(google-build-using-namespace)

template <class Held>
bool is_same_key(const Held& a, const Held& b) {
  return std::ranges::equal(std::as_bytes(std::span(&a, 1)), std::as_bytes(std::span(&b, 1)));
}

// Appends the subtree's leaves, and returns its least element.
template <class HeldKey, class Node>
const void* check_subtree(estm::transaction& tx, const estm::shared<Node>& at, bool is_root,
                          std::vector<const estm::shared<Node>*>& leaves) {
  const Node& node = drafts::see(context_of(tx), at);
  const std::uint32_t fewest = is_root ? (node.is_leaf() ? 0 : 2) : btree_reshaping<Node>::fewest;
  ensure(fewest <= node.size() && node.size() <= Node::capacity, "a node is neither too empty nor too full");
  if (node.is_leaf()) leaves.push_back(&at);
  const void* least = nullptr;
  for (std::uint32_t i = 0; i != node.size(); ++i) {
    ensure(node.is_leaf() || drafts::see(context_of(tx), *node.child(i)).height + 1 == node.height,
           "all leaves are equally deep");
    const void* element = node.is_leaf() ? node.element(i) : check_subtree<HeldKey>(tx, *node.child(i), false, leaves);
    if (i == 0) least = element;
    if (i != 0 || node.is_leaf())
      ensure(is_same_key(node.keys[i], HeldKey::of(element)), "a key is the least below it");
  }
  return least;
}

template <class Kind, class Compare, std::uint32_t Capacity, bool Unique>
void check(estm::transaction& tx, const btree<Kind, Compare, Capacity, Unique>& tree) {
  std::vector<const std::remove_reference_t<decltype(tree.root())>*> leaves;
  check_subtree<node_key<Kind, Compare, btree<Kind, Compare, Capacity, Unique>::in_place>>(tx, tree.root(), true,
                                                                                           leaves);
  leaves.push_back(nullptr);
  for (std::size_t i = 1; i != leaves.size(); ++i) {
    ensure(drafts::see(context_of(tx), *leaves[i - 1]).next == leaves[i], "the leaves are chained in order");
  }
}

inline int black_height(estm::transaction& tx, const rb_node* at, const rb_node* parent, bool may_be_red) {
  if (at == nullptr) return 0;
  const rb_link& link = at->openRO(tx);
  ensure(link.parent() == parent, "a node points to its parent");
  ensure(link.is_black() || may_be_red, "the root and the children of a red node are black");
  const int left = black_height(tx, link.left, at, link.is_black());
  ensure(left == black_height(tx, link.right, at, link.is_black()), "all paths have as many black nodes");
  return left + (link.is_black() ? 1 : 0);
}

template <class Kind, class Compare>
void check(estm::transaction& tx, const rb_tree<Kind, Compare>& tree) {
  const rb_links& links = tree.links();
  context& attempt = context_of(tx);
  black_height(tx, links.root(attempt), links.header(), false);
  const auto outermost = [&](rb_node* rb_link::* side) {
    rb_node* found = links.header();
    for (rb_node* at = links.root(attempt); at != nullptr; at = at->openRO(tx).*side) found = at;
    return found;
  };
  ensure(links.first(attempt) == outermost(&rb_link::left), "the first node is the leftmost");
  ensure(links.last(attempt) == outermost(&rb_link::right), "the last node is the rightmost");
}

// Ascending keys and links that agree both ways are all the shape that a list has.
template <class Kind, class Compare>
void check(estm::transaction& /*tx*/, const sorted_list<Kind, Compare>& /*list*/) {}

}  // namespace shape

template <queued C>
void check_invariants(estm::transaction& tx, C& queue) {
  const numbers all = numbers_in(tx, queue);
  ensure(queue.size(tx) == all.size() && queue.empty(tx) == all.empty(), "size() and empty() are exact");
}

template <class C>
  requires(!queued<C>)
void check_invariants(estm::transaction& tx, const C& container) {
  const auto view = container.ro(tx);
  std::vector<const void*> forwards;
  for (const auto& each : view) forwards.push_back(&each);
  ensure(view.size() == forwards.size() && view.empty() == forwards.empty(), "size() and empty() are exact");
  if constexpr (hashed<C>) {
    for (const auto& each : view) ensure(&*view.find(C::kind::key_of(each)) == &each, "every key is found, and once");
  } else {
    for (auto it = view.end(); !forwards.empty(); forwards.pop_back()) {
      ensure(&*--it == forwards.back(), "walking backwards meets the same elements");
    }
  }
  if constexpr (sorted<C>) {
    const auto out_of_order = [less = view.value_comp()](const auto& a, const auto& b) {
      return C::has_unique_keys ? !less(a, b) : less(b, a);
    };
    ensure(std::adjacent_find(view.begin(), view.end(), out_of_order) == view.end(), "the keys ascend");
    shape::check(tx, estm::detail::index_access::of(tx, container));
  }
}

}  // namespace test
