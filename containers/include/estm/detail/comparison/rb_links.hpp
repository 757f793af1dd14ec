#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>

#include <bit>
#include <cstdint>

namespace estm::detail {

struct rb_link;
using rb_node = shared<rb_link>;

// Four words, so that one version fits in the handle's cache line.
struct rb_link {
  std::uintptr_t parent_and_color = 0;  // The low bit is set for black.
  rb_node* left = nullptr;
  rb_node* right = nullptr;
  void* element = nullptr;  // Never changes.

  [[nodiscard]] rb_node* parent() const noexcept {
    return std::bit_cast<rb_node*>(parent_and_color & ~std::uintptr_t{1});
  }
  [[nodiscard]] bool is_black() const noexcept { return (parent_and_color & 1U) != 0; }
  void set(rb_node* parent, bool black) noexcept {
    parent_and_color = std::bit_cast<std::uintptr_t>(parent) | static_cast<std::uintptr_t>(black);
  }
};

// The shape of a red-black tree, which knows nothing of keys. As in the thesis, the pointers to the root, the first
// node and the last are three objects, so that a change at one end does not conflict with every search.
class rb_links {
 public:
  rb_links(group_state& group, element_disposer dispose_element);
  rb_links(const rb_links&) = delete;
  rb_links& operator=(const rb_links&) = delete;
  ~rb_links();

  // The node after the last, and the parent of the root.
  [[nodiscard]] rb_node* header() const noexcept { return header_.get(); }
  [[nodiscard]] rb_node* root(context& attempt) const { return read(attempt, *header_).parent(); }
  [[nodiscard]] rb_node* first(context& attempt) const { return read(attempt, *first_).left; }
  [[nodiscard]] rb_node* last(context& attempt) const { return read(attempt, *last_).right; }
  [[nodiscard]] rb_node* next(context& attempt, rb_node* from) const;
  [[nodiscard]] rb_node* previous(context& attempt, rb_node* from) const;

  // These may throw half-way, so their callers hold a savepoint.
  rb_node* insert(context& attempt, rb_node* parent, bool to_the_left, void* element);
  void erase(context& attempt, rb_node* node);

 private:
  group_state* group_;
  element_disposer dispose_element_;
  fixture<rb_link> header_;
  fixture<rb_link> first_;
  fixture<rb_link> last_;
};

}  // namespace estm::detail
