#pragma once

#include <estm/detail/btree/btree_shape.hpp>
#include <estm/detail/btree/key_range.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/tally.hpp>

#include <cstdint>

namespace estm::detail {

template <class Compare>
struct reversed {
  [[no_unique_address]] Compare less;

  template <class T>
  bool operator()(const T& a, const T& b) const {
    return less(b, a);
  }
};

// A B+tree in the order of coming out. A push reads nothing, and takes its place behind its equals at commit. Looking
// at the top claims the range up to that element, so only a push that would come out sooner is a conflict.
template <storable T, class Compare>
class priority_store : public orphan {
  using shape = btree_shape<set_kind<T>, reversed<Compare>, 16>;
  using range = key_range<shape>;
  using bound = key_bound<shape>;

 public:
  priority_store(group_state& group, const Compare& less)
      : orphan(group), size(group), closed(group), tree_(group, {less}) {}

  static constexpr bool frees_promptly() { return true; }
  [[nodiscard]] const void* subject() const noexcept { return &tree_; }

  // Null if the queue is empty.
  [[nodiscard]] shared<T>* top(context& attempt, if_empty then) const {
    const auto leaf = search(attempt, [&] { return tree_.descend(attempt, [](const auto& /*in*/) { return 0U; }); });
    void* const element = leaf->count != 0 ? leaf->pointer(0) : nullptr;
    if (element == nullptr && then == if_empty::retry && see(attempt, tree_.root()).count == 0) {
      // Committed state has no element either, and the push of one writes the root.
      await(attempt, handles::of(tree_.root()));
      return nullptr;
    }
    if (makes_predicates(attempt)) make_predicate<range>(attempt, &tree_, bound(), up_to_top(attempt, *leaf));
    leaf.rest(attempt);
    if (element != nullptr) depend_on(attempt, as_handle(element));
    return static_cast<shared<T>*>(element);
  }

  // These may throw half-way, so their callers hold a savepoint. They compare at once, so that an exception from the
  // comparator comes from the call.
  void push(context& attempt, shared<T>* element) {
    size.add(attempt, 1);
    drafts::perform(attempt, typename shape::change(tree_, element, entry_edit::link));
  }

  void pop(context& attempt, shared<T>* top) {
    size.add(attempt, -1);
    drafts::perform(attempt, typename shape::change(tree_, top, entry_edit::unlink, true));
  }

  tally size;
  fixture<bool> closed;

 private:
  // Another's push of an equal comes out after a committed element, and before one of the attempt's own.
  static bound up_to_top(const context& attempt, const typename shape::node& first) noexcept {
    std::uint32_t own = 0;
    while (own != first.size() && is_created(attempt, as_handle(first.pointer(own)))) ++own;
    bound end = own != first.size() ? bound::at(first, own, edge::exclusive) : bound();
    if (own != 0) end.narrow_to(first.pointer(0));
    return end;
  }

  shape tree_;
};

}  // namespace estm::detail
