#include <estm/detail/comparison/rb_links.hpp>

#include <utility>

namespace estm::detail {

namespace {

using branch = rb_node* rb_link::*;
constexpr branch leftwards = &rb_link::left;
constexpr branch rightwards = &rb_link::right;

constexpr branch opposite(branch way) noexcept { return way == leftwards ? rightwards : leftwards; }

// The algorithms of "Introduction to Algorithms", on transactional nodes. A library's cannot be used: any access here
// may throw, which their node traits must not. A node is written only if it changes.
class rb_editor {
 public:
  rb_editor(context& attempt, rb_node* header) noexcept : attempt_(&attempt), header_(header) {}

  [[nodiscard]] rb_node* child(rb_node* node, branch way) const { return read(*attempt_, *node).*way; }
  [[nodiscard]] rb_node* parent(rb_node* node) const { return read(*attempt_, *node).parent(); }

  [[nodiscard]] rb_node* outermost(rb_node* node, branch way) const {
    while (rb_node* further = child(node, way)) node = further;
    return node;
  }

  // The next node that way, or the header.
  [[nodiscard]] rb_node* neighbour(rb_node* node, branch way) const {
    if (rb_node* below = child(node, way)) return outermost(below, opposite(way));
    rb_node* above = parent(node);
    while (above != header_ && child(above, way) == node) above = parent(node = above);
    return above;
  }

  // `node` is new and red, and knows its parent.
  void link(rb_node* node, branch way) const {
    if (parent(node) == header_) {
      set_parent(header_, node);
    } else {
      open(*attempt_, *parent(node)).*way = node;
    }
    while (parent(node) != header_ && is_red(parent(node))) {
      rb_node* above = parent(node);
      rb_node* const grandparent = parent(above);
      const branch outwards = way_to(above);
      if (rb_node* uncle = child(grandparent, opposite(outwards)); is_red(uncle)) {
        paint(above, black);
        paint(uncle, black);
        if (parent(grandparent) == header_) return;
        paint(node = grandparent, red);
        continue;
      }
      if (way_to(node) != outwards) raise(above = node);
      paint(above, black);
      paint(grandparent, red);
      return raise(above);
    }
    if (parent(node) == header_) paint(node, black);
  }

  void unlink(rb_node* node) const {
    const rb_link old = read(*attempt_, *node);
    // The node whose place empties: this one, or its successor, which then takes this one's.
    rb_node* const vacant = old.left != nullptr && old.right != nullptr ? outermost(old.right, leftwards) : node;
    const rb_link leaving = read(*attempt_, *vacant);
    rb_node* const heir = leaving.left != nullptr ? leaving.left : leaving.right;
    const branch way = leaving.parent() != header_ ? way_to(vacant) : leftwards;
    put_in_place_of(vacant, heir);
    if (vacant != node) {
      put_in_place_of(node, vacant);
      paint(vacant, old.is_black());
      for (const branch each : {leftwards, rightwards}) adopt(vacant, each, child(node, each));
    }
    if (leaving.is_black()) add_black(leaving.parent() == node ? vacant : leaving.parent(), way, heir);
  }

 private:
  static constexpr bool black = true;
  static constexpr bool red = false;

  [[nodiscard]] bool is_red(rb_node* node) const { return node != nullptr && !read(*attempt_, *node).is_black(); }
  [[nodiscard]] branch way_to(rb_node* node) const {
    return child(parent(node), leftwards) == node ? leftwards : rightwards;
  }

  void paint(rb_node* node, bool color) const {
    if (is_red(node) == color) open(*attempt_, *node).set(parent(node), color);
  }

  void set_parent(rb_node* node, rb_node* to) const { open(*attempt_, *node).set(to, !is_red(node)); }

  void adopt(rb_node* above, branch way, rb_node* below) const {
    open(*attempt_, *above).*way = below;
    if (below != nullptr) set_parent(below, above);
  }

  void put_in_place_of(rb_node* node, rb_node* other) const {
    if (parent(node) != header_) return adopt(parent(node), way_to(node), other);
    set_parent(header_, other);
    if (other != nullptr) set_parent(other, header_);
  }

  // Rotates the node above its parent.
  void raise(rb_node* node) const {
    rb_node* const above = parent(node);
    const branch way = way_to(node);
    put_in_place_of(above, node);
    adopt(above, way, child(node, opposite(way)));
    adopt(node, opposite(way), above);
  }

  // The paths through `node`, the child of `above` that way, are one black node short.
  void add_black(rb_node* above, branch way, rb_node* node) const {
    while (above != header_ && !is_red(node)) {
      if (rb_node* sibling = child(above, opposite(way)); is_red(sibling)) {
        paint(sibling, black);
        paint(above, red);
        raise(sibling);
      }
      rb_node* sibling = child(above, opposite(way));
      rb_node* const far = child(sibling, opposite(way));
      if (is_red(far)) {
        paint(far, black);
      } else if (is_red(child(sibling, way))) {
        raise(sibling = child(sibling, way));
      } else {
        paint(sibling, red);
        above = parent(node = above);
        if (above != header_) way = way_to(node);
        continue;
      }
      paint(sibling, !is_red(above));
      paint(above, black);
      return raise(sibling);
    }
    if (node != nullptr) paint(node, black);
  }

  context* attempt_;
  rb_node* header_;
};

}  // namespace

rb_links::rb_links(group_state& group, element_disposer dispose_element)
    : group_(&group), dispose_element_(dispose_element), header_(group), first_(group), last_(group) {
  first_.unshared().left = header();
  last_.unshared().right = header();
}

// Goes down by cutting the links that it follows, so it needs no stack.
rb_links::~rb_links() {
  rb_node* at = header_.unshared().parent();
  while (at != nullptr && at != header()) {
    rb_link& link = unshared_value(*at);
    if (link.left != nullptr) {
      at = std::exchange(link.left, nullptr);
    } else if (link.right != nullptr) {
      at = std::exchange(link.right, nullptr);
    } else {
      dispose_element_(*group_, link.element);
      dispose(std::exchange(at, link.parent()));
    }
  }
}

rb_node* rb_links::next(context& attempt, rb_node* from) const {
  return rb_editor(attempt, header()).neighbour(from, rightwards);
}

rb_node* rb_links::previous(context& attempt, rb_node* from) const {
  return from == header() ? last(attempt) : rb_editor(attempt, header()).neighbour(from, leftwards);
}

rb_node* rb_links::insert(context& attempt, rb_node* parent, bool to_the_left, void* element) {
  rb_node* made = create<rb_link>(attempt, [&] { return rb_link{.element = element}; });
  unshared_value(*made).set(parent, false);
  if (parent == header() || (to_the_left && parent == first(attempt))) open(attempt, *first_).left = made;
  if (parent == header() || (!to_the_left && parent == last(attempt))) open(attempt, *last_).right = made;
  rb_editor(attempt, header()).link(made, to_the_left ? leftwards : rightwards);
  return made;
}

void rb_links::erase(context& attempt, rb_node* node) {
  const rb_editor editor(attempt, header());
  if (editor.child(node, leftwards) == nullptr && node == first(attempt))
    open(attempt, *first_).left = next(attempt, node);
  if (editor.child(node, rightwards) == nullptr && node == last(attempt)) {
    open(attempt, *last_).right = previous(attempt, node);
  }
  editor.unlink(node);
  destroy(attempt, *node);
}

}  // namespace estm::detail
