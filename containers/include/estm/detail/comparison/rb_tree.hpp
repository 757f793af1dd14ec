#pragma once

#include <estm/detail/comparison/rb_links.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/entries/element.hpp>
#include <estm/detail/fronts/container.hpp>

#include <concepts>
#include <tuple>

namespace estm::detail {

// The thesis's index: a red-black tree with one shared object for each node. A search depends on its whole path.
template <entry_kind Kind, class Compare>
class rb_tree {
  using key_type = typename Kind::key_type;

 public:
  static constexpr bool in_place = false;

  class position {
   public:
    position() = default;

    [[nodiscard]] void* element(context& /*attempt*/) const { return check_not_end(element_); }
    [[nodiscard]] const void* subject() const noexcept { return tree_; }

    void next(context& attempt) {
      const place at = tree_->place_of(attempt, *this);
      *this = tree_->position_of(at.found ? tree_->links_.next(attempt, at.node) : at.node);
    }

    void previous(context& attempt) {
      rb_node* from = element_ != nullptr ? tree_->place_of(attempt, *this).node : node_;
      const position before = tree_->position_of(tree_->links_.previous(attempt, from));
      if (before.element_ == nullptr) fail_before_begin();
      *this = before;
    }

    friend bool operator==(const position& a, const position& b) noexcept { return a.element_ == b.element_; }

   private:
    friend class rb_tree;

    const rb_tree* tree_ = nullptr;
    rb_node* node_ = nullptr;
    void* element_ = nullptr;  // Null at the end.
  };

  // The first node that is not before a key, and the empty link that the search for it ended on.
  struct place {
    rb_node* node;
    rb_node* parent;
    bool to_the_left;
    bool found;
  };

  rb_tree(group_state& group, const Compare& less)
      : less_(less), links_(group, &dispose_untyped<typename Kind::value_type>) {}

  [[nodiscard]] const Compare& compare() const noexcept { return less_; }
  [[nodiscard]] const rb_links& links() const noexcept { return links_; }

  [[nodiscard]] position begin(context& attempt) const { return position_of(links_.first(attempt)); }
  [[nodiscard]] position end() const noexcept { return position_of(links_.header()); }

  template <class Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup /*purpose*/ = lookup::element) const {
    place at = partition(attempt, [&](const key_type& each) -> bool { return less_(each, key); });
    at.found = at.node != links_.header() && !less_(key, key_of_element<Kind>(newest(*at.node).element));
    return at;
  }

  // The element is missing only if it came from a commit that the attempt cannot see, which dooms the attempt.
  [[nodiscard]] place place_of(context& attempt, const position& of) const {
    const void* element = of.element(attempt);
    if (of.tree_ != this) fail_foreign_iterator();
    std::ignore = read(attempt, *of.node_);
    if (!is_doomed(attempt)) return {of.node_, nullptr, false, true};
    place at = locate(attempt, key_of_element<Kind>(element));
    at.found = at.node == of.node_;
    return at;
  }

  [[nodiscard]] position position_at(context& /*attempt*/, const place& at) const noexcept {
    return position_of(at.node);
  }

  template <class Key>
  [[nodiscard]] position lower_bound(context& attempt, const Key& key) const {
    return position_of(partition(attempt, [&](const key_type& each) -> bool { return less_(each, key); }).node);
  }

  template <class Key>
  [[nodiscard]] position upper_bound(context& attempt, const Key& key) const {
    return position_of(partition(attempt, [&](const key_type& each) { return !less_(key, each); }).node);
  }

  position insert(context& attempt, const place& at, void* element) {
    return position_of(links_.insert(attempt, at.parent, at.to_the_left, element));
  }

  void erase(context& attempt, const place& at, void* /*element*/) { links_.erase(attempt, at.node); }

 private:
  position position_of(rb_node* node) const noexcept {
    position result;
    result.tree_ = this;
    result.node_ = node;
    result.element_ = newest(*node).element;
    return result;
  }

  template <std::predicate<const key_type&> Before>
  place partition(context& attempt, Before before) const {
    place at{links_.header(), links_.header(), true, false};
    for (rb_node* node = links_.root(attempt); node != nullptr;) {
      const rb_link& link = read(attempt, *node);
      at.parent = node;
      at.to_the_left = !before(key_of_element<Kind>(link.element));
      if (at.to_the_left) at.node = node;
      node = at.to_the_left ? link.left : link.right;
    }
    return at;
  }

  [[no_unique_address]] Compare less_;
  rb_links links_;
};

struct rb_index {
  template <entry_kind Kind, class Compare>
  struct choice {
    using index = rb_tree<Kind, Compare>;
    using position = typename index::position;
    static constexpr bool is_unique = true;
  };
};

}  // namespace estm::detail
