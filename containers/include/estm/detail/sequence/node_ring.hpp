#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>

#include <cstddef>
#include <span>

namespace estm::detail {

// A ring of nodes through one sentinel. A node's two links are separate objects, so that work on one side of it does
// not conflict with work on the other; that is what keeps the two ends of a list of three apart.
class node_ring {
  struct forward_link;
  using node = shared<forward_link>;

  struct backward_link {
    node* previous;
  };

  struct forward_link {
    node* next;
    shared<backward_link>* backward;  // Never changes.
    void* element;                    // Never changes. Null in the sentinel.
  };

 public:
  class position {
   public:
    position() = default;

    [[nodiscard]] void* element_or_null() const noexcept { return newest(*node_).element; }
    [[nodiscard]] void* element(context& /*attempt*/) const { return check_not_end(element_or_null()); }
    [[nodiscard]] const void* subject() const noexcept { return ring_; }

    void next(context& attempt) {
      const forward_link& link = read(attempt, *node_);
      check_not_end(link.element);
      node_ = link.next;
    }

    void previous(context& attempt) { node_ = before(attempt, node_); }

    friend bool operator==(const position& a, const position& b) noexcept { return a.node_ == b.node_; }

   private:
    friend class node_ring;
    position(const node_ring* ring, node* at) noexcept : ring_(ring), node_(at) {}

    const void* ring_ = nullptr;  // Only a label: a splice leaves it behind.
    node* node_ = nullptr;
  };

  node_ring(group_state& group, element_disposer dispose_element);
  node_ring(const node_ring&) = delete;
  node_ring& operator=(const node_ring&) = delete;
  ~node_ring();

  [[nodiscard]] position begin(context& attempt) const { return {this, read(about(attempt, this), *sentinel_).next}; }

  [[nodiscard]] position end() const noexcept { return {this, sentinel_.get()}; }
  [[nodiscard]] const handle& any_object() const noexcept { return handles::of(*sentinel_); }

  // These may throw half-way, so their callers hold a savepoint.
  position insert(context& attempt, position at, std::span<void* const> elements);
  static std::size_t erase(context& attempt, position first, position last);

  // Moves the nodes from `first` up to `last`, of any ring, to before `at`.
  static void splice(context& attempt, position at, position first, position last);

  // Links the nodes, which are all of the ring's, in this order.
  void reorder(context& attempt, std::span<const position> order);

 private:
  static node* before(context& attempt, node* at) { return read(attempt, *newest(*at).backward).previous; }
  static void join(context& attempt, node* left, node* right);

  group_state* group_;
  element_disposer dispose_element_;
  fixture<backward_link, layout::compact> tail_;
  fixture<forward_link> sentinel_;
};

}  // namespace estm::detail
