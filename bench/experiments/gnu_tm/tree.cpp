#include "experiments/gnu_tm/tree.hpp"

#include <boost/intrusive/rbtree_algorithms.hpp>

// Other compilers, and so the linter, see plain blocks.
#ifdef __cpp_transactional_memory
#define ATOMIC_BLOCK __transaction_atomic
#else
#define ATOMIC_BLOCK
#endif

namespace bench {

namespace {

struct tree_node {
  tree_node* parent = nullptr;
  tree_node* left = nullptr;
  tree_node* right = nullptr;
  bool is_black = false;
  int key = 0;
  int value = 0;
};

struct tree_traits {
  using node = tree_node;
  using node_ptr = node*;
  using const_node_ptr = const node*;
  using color = bool;

  static node* get_parent(const node* n) { return n->parent; }
  static node* get_left(const node* n) { return n->left; }
  static node* get_right(const node* n) { return n->right; }
  static bool get_color(const node* n) { return n->is_black; }
  static void set_parent(node* n, node* to) { n->parent = to; }
  static void set_left(node* n, node* to) { n->left = to; }
  static void set_right(node* n, node* to) { n->right = to; }
  static bool black() { return true; }
  static bool red() { return false; }

  // Blackening the root again would make every update conflict.
  static void set_color(node* n, bool to) {
    if (n->is_black != to) n->is_black = to;
  }
};

using algorithms = boost::intrusive::rbtree_algorithms<tree_traits>;

// The node with the key, or null and where it would go.
tree_node* find(tree_node& header, int key, algorithms::insert_commit_data& where) {
  tree_node* parent = &header;
  bool to_the_left = true;
  for (tree_node* at = header.parent; at != nullptr; at = to_the_left ? at->left : at->right) {
    if (at->key == key) return at;
    parent = at;
    to_the_left = key < at->key;
  }
  where.node = parent;
  where.link_left = to_the_left;
  return nullptr;
}

}  // namespace

struct gnu_tm_map::tree {
  tree_node header;
};

gnu_tm_map::gnu_tm_map() : tree_(std::make_unique<tree>()) { algorithms::init_header(&tree_->header); }

gnu_tm_map::~gnu_tm_map() {
  algorithms::clear_and_dispose(&tree_->header, [](tree_node* each) { delete each; });
}

bool gnu_tm_map::put(gnu_tm_map& map, int key, int value) {
  tree_node& header = map.tree_->header;
  ATOMIC_BLOCK {
    algorithms::insert_commit_data where;
    tree_node* found = find(header, key, where);
    if (found != nullptr) {
      found->value = value;
    } else {
      algorithms::insert_unique_commit(&header, new tree_node{.key = key, .value = value}, where);
    }
    return found == nullptr;
  }
}

bool gnu_tm_map::erase(gnu_tm_map& map, int key) {
  tree_node& header = map.tree_->header;
  ATOMIC_BLOCK {
    algorithms::insert_commit_data where;
    tree_node* found = find(header, key, where);
    if (found != nullptr) delete algorithms::erase(&header, found);
    return found != nullptr;
  }
}

bool gnu_tm_map::contains(gnu_tm_map& map, int key) {
  tree_node& header = map.tree_->header;
  ATOMIC_BLOCK {
    algorithms::insert_commit_data where;
    return find(header, key, where) != nullptr;
  }
}

std::vector<std::pair<int, int>> gnu_tm_map::contents(gnu_tm_map& map) {
  std::vector<std::pair<int, int>> all;
  tree_node* const header = &map.tree_->header;
  for (tree_node* at = header->left; at != header; at = algorithms::next_node(at)) all.emplace_back(at->key, at->value);
  return all;
}

}  // namespace bench
