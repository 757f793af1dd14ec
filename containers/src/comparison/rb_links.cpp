#include <estm/detail/comparison/rb_links.hpp>

#include <boost/intrusive/rbtree_algorithms.hpp>

#include <array>
#include <cstddef>
#include <limits>
#include <span>
#include <utility>

namespace estm::detail {

// Lets Boost's algorithms, which must not throw, run on transactional nodes. Their reads cannot fail. Their writes
// are kept here until apply(), which also leaves out those that changed nothing, such as blackening the root.
class rb_editor {
 public:
  rb_editor(context& attempt, const rb_links& tree) noexcept : attempt_(&attempt), tree_(&tree), no_aborts_(attempt) {}

  const rb_link& get(rb_node* node) noexcept {
    const change* found = find(node);
    return found != nullptr ? found->link : read(*attempt_, *node);
  }

  rb_link& edit(rb_node* node) noexcept {
    if (change* found = find(node)) return found->link;
    return std::construct_at(&changes_[count_++].made, node, read(*attempt_, *node))->link;
  }

  // The objects that hold a node's left and right pointers.
  rb_node* left_holder(rb_node* node) const noexcept { return node == tree_->header() ? tree_->first_.get() : node; }
  rb_node* right_holder(rb_node* node) const noexcept { return node == tree_->header() ? tree_->last_.get() : node; }

  void apply() {
    for (const room& each : std::span(changes_).first(count_)) {
      if (read(*attempt_, *each.made.node) != each.made.link) open(*attempt_, *each.made.node) = each.made.link;
    }
  }

 private:
  struct change {
    rb_node* node;
    rb_link link;
  };

  // Left unset until it is used.
  union room {
    room() noexcept {}  // A defaulted one would be deleted.
    change made;
  };

  change* find(const rb_node* node) noexcept {
    for (room& each : std::span(changes_).first(count_)) {
      if (each.made.node == node) return &each.made;
    }
    return nullptr;
  }

  context* attempt_;
  const rb_links* tree_;
  quiet_reads no_aborts_;
  std::size_t count_ = 0;
  // Rebalancing changes fewer than two nodes a level, and the tree has at most two levels for each bit of its size.
  std::array<room, std::size_t{4} * std::numeric_limits<std::size_t>::digits> changes_;
};

namespace {

// Boost's node traits have no state, so the pointer carries the editor.
struct cursor {
  rb_editor* editor = nullptr;
  rb_node* node = nullptr;

  explicit operator bool() const noexcept { return node != nullptr; }
  friend bool operator==(const cursor& a, const cursor& b) noexcept { return a.node == b.node; }
};

struct node_traits {
  using node = rb_node;
  using node_ptr = cursor;
  using const_node_ptr = cursor;
  using color = bool;

  static color black() noexcept { return true; }
  static color red() noexcept { return false; }

  static cursor get_parent(cursor n) noexcept { return {n.editor, n.editor->get(n.node).parent()}; }
  static cursor get_left(cursor n) noexcept { return {n.editor, n.editor->get(n.editor->left_holder(n.node)).left}; }
  static cursor get_right(cursor n) noexcept { return {n.editor, n.editor->get(n.editor->right_holder(n.node)).right}; }
  static color get_color(cursor n) noexcept { return n.editor->get(n.node).is_black(); }

  static void set_parent(cursor n, cursor to) noexcept { n.editor->edit(n.node).set(to.node, get_color(n)); }
  static void set_left(cursor n, cursor to) noexcept { n.editor->edit(n.editor->left_holder(n.node)).left = to.node; }
  static void set_right(cursor n, cursor to) noexcept {
    n.editor->edit(n.editor->right_holder(n.node)).right = to.node;
  }
  static void set_color(cursor n, color to) noexcept { n.editor->edit(n.node).set(get_parent(n).node, to); }
};

using algorithms = boost::intrusive::rbtree_algorithms<node_traits>;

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
  rb_editor editor(attempt, *this);
  return algorithms::next_node({&editor, from}).node;
}

rb_node* rb_links::previous(context& attempt, rb_node* from) const {
  if (from == header()) return last(attempt);
  // Boost's own step back is undefined at the first node, and testing for that one would depend on it.
  const rb_link* link = &read(attempt, *from);
  if (link->left != nullptr) {
    rb_editor editor(attempt, *this);
    return algorithms::maximum({&editor, link->left}).node;
  }
  while (link->parent() != header()) {
    rb_node* const child = std::exchange(from, link->parent());
    link = &read(attempt, *from);
    if (link->right == child) return from;
  }
  return header();
}

rb_node* rb_links::insert(context& attempt, rb_node* parent, bool to_the_left, void* element) {
  rb_node* made = create<rb_link>(attempt, [&] { return rb_link{.element = element}; });
  rb_editor editor(attempt, *this);
  algorithms::insert_commit_data where;
  where.node = {&editor, parent};
  where.link_left = to_the_left;
  algorithms::insert_unique_commit({&editor, header()}, {&editor, made}, where);
  editor.apply();
  return made;
}

void rb_links::erase(context& attempt, rb_node* node) {
  rb_editor editor(attempt, *this);
  algorithms::erase({&editor, header()}, {&editor, node});
  editor.apply();
  destroy(attempt, *node);
}

}  // namespace estm::detail
