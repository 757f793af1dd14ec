#pragma once

#include <estm/detail/access.hpp>
#include <estm/detail/container.hpp>
#include <estm/detail/ownership.hpp>
#include <estm/detail/tally.hpp>

#include <cstddef>
#include <span>

namespace estm::detail {

// A ring of nodes through one sentinel. A node's two links are separate objects, so that work on one side of it does
// not conflict with work on the other; that is what keeps the two ends of a list of three apart.
class list_store : public orphan {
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

    [[nodiscard]] void* element(context& /*attempt*/) const {
      void* found = newest(*node_).element;
      if (found == nullptr) misuse("end() was dereferenced or erased; compare an iterator with end() first");
      return found;
    }

    void next(context& attempt) {
      const forward_link& link = read(attempt, *node_);
      if (link.element == nullptr) misuse("end() was incremented or erased; compare an iterator with end() first");
      node_ = link.next;
    }

    void previous(context& attempt) { node_ = before(attempt, node_); }

    friend bool operator==(const position&, const position&) = default;

   private:
    friend class list_store;
    explicit position(node* at) noexcept : node_(at) {}

    node* node_ = nullptr;
  };

  list_store(group_state& group, element_disposer dispose_element);
  ~list_store() override;

  static constexpr bool frees_promptly() { return true; }

  [[nodiscard]] position begin(context& attempt) const { return position(read(attempt, *sentinel_).next); }
  [[nodiscard]] position end(context& attempt) const {
    attempt.check_group(handles::of(*sentinel_));
    return position(sentinel_.get());
  }

  [[nodiscard]] void* first(context& attempt) const { return newest(*begin(attempt).node_).element; }
  [[nodiscard]] void* last(context& attempt) const { return newest(*before(attempt, sentinel_.get())).element; }
  [[nodiscard]] std::size_t size(context& attempt) const { return size_.total(attempt); }
  [[nodiscard]] bool empty(context& attempt) const { return size_.is_zero(attempt); }

  // These may throw half-way, so their callers hold a savepoint.
  position insert(context& attempt, position at, std::span<void* const> elements);
  position erase(context& attempt, position first, position last);

  // Moves `count` elements, from `first` up to `last`, out of `from` to before `at`.
  void splice(context& attempt, position at, list_store& from, position first, position last, std::size_t count);

  // Links the nodes, which are all of the list's, in this order.
  void reorder(context& attempt, std::span<const position> order);

  void swap(context& attempt, list_store& other);

 private:
  static node* before(context& attempt, node* at) { return read(attempt, *newest(*at).backward).previous; }
  static void join(context& attempt, node* left, node* right);

  fixture<backward_link> tail_;
  fixture<forward_link> sentinel_;
  tally size_;
  element_disposer dispose_element_;
};

}  // namespace estm::detail
