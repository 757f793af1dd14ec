#pragma once

#include <estm/detail/btree/btree_shape.hpp>
#include <estm/detail/btree/key_range.hpp>
#include <estm/detail/meaning/tally.hpp>

#include <concepts>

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
  using bound = typename range::bound;

 public:
  priority_store(group_state& group, const Compare& less) : orphan(group), size(group), tree_(group, {less}) {}

  static constexpr bool frees_promptly() { return true; }

  // Null if the queue is empty.
  [[nodiscard]] shared<T>* top(context& attempt) const {
    const auto leaf = tree_.descend(attempt, [](const auto& /*in*/) { return 0U; });
    void* const element = leaf->count != 0 ? leaf->slots[0] : nullptr;
    const bound high = element != nullptr ? range::bound_at(*leaf, 0) : bound();
    predicates::rest_on(attempt, predicates::make<range>(attempt, tree_, bound(), high, element),
                        handles::of(*leaf.handle), leaf.seen);
    return static_cast<shared<T>*>(element);
  }

  // These may throw half-way, so their callers hold a savepoint. They compare at once, so that an exception from the
  // comparator comes from the call.
  void push(context& attempt, shared<T>* element) {
    size.add(attempt, 1);
    drafts::perform(attempt, drafts::make<typename shape::change>(attempt, tree_, element, true));
  }

  void pop(context& attempt, shared<T>* top) {
    size.add(attempt, -1);
    drafts::perform(attempt, drafts::make<typename shape::change>(attempt, tree_, top, false, true));
  }

  tally size;

 private:
  shape tree_;
};

}  // namespace estm::detail
