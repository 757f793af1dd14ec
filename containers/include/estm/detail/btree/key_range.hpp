#pragma once

#include <estm/detail/fronts/entry_kind.hpp>
#include <estm/detail/meaning/predicates.hpp>

#include <cstdint>
#include <memory>
#include <type_traits>
#include <vector>

namespace estm::detail {

// The predicate behind every answer of a B+tree: a range of keys has the same committed elements as it had. It
// compares two snapshots, so it need not know the answer, nor what the attempt has itself done in the range.
template <class Shape>
class key_range final : public predicate {
  using node = typename Shape::node;
  using held = typename Shape::held;
  using key_type = typename Shape::key_type;

 public:
  class bound {
   public:
    enum class kind : std::uint8_t {
      none,
      inclusive,
      exclusive,
      unknown,  // The key could not be kept, so any change to the leaves involved is a conflict.
    };

    explicit bound(kind which = kind::none) noexcept : kind_(which) {}

    // A key that is not held inline must last as long as the attempt.
    explicit bound(const key_type& key, kind which = kind::inclusive) noexcept : kind_(which) {
      if constexpr (held::is_inline) {
        key_ = key;
      } else {
        key_ = std::addressof(key);
      }
    }

   private:
    friend class key_range;

    [[nodiscard]] const key_type& key() const noexcept {
      if constexpr (held::is_inline) {
        return key_;
      } else {
        return is_element_ ? Shape::key_of(key_) : *static_cast<const key_type*>(key_);
      }
    }

    std::conditional_t<held::is_inline, key_type, const void*> key_{};
    kind kind_;
    bool is_element_ = false;  // `key_` points to the element that has the key.
  };

  // The inclusive bound at an entry of a leaf, made without a look at its element.
  static bound bound_at(const node& leaf, std::uint32_t index) noexcept {
    bound result(bound::kind::inclusive);
    if constexpr (held::is_inline) {
      result.key_ = leaf.keys[index];
    } else {
      result.key_ = leaf.slots[index];
      result.is_element_ = true;
    }
    return result;
  }

  key_range(const Shape& tree, const bound& from, const bound& to, const void* last_element) noexcept
      : low(from), high(to), last(last_element), tree_(&tree) {}

  bool holds(observer& committed) const override {
    if (low.kind_ == bound::kind::unknown) return false;
    const auto before = [&](const shared<node>& at) -> const node& { return committed.before(at); };
    const auto now = [&](const shared<node>& at) -> const node& {
      const node& contents = committed.now_in_passing(at);
      return contents.is_leaf() ? committed.now(at) : contents;
    };
    return elements(before) == elements(now);
  }

  bound low;
  bound high;        // Never exclusive.
  const void* last;  // The element at which the range ends, before any equivalent that follows it; or null.

 private:
  template <class Look>
  std::vector<const void*> elements(Look look) const {
    const auto skip = [&](const node& in) -> std::uint32_t {
      if (low.kind_ == bound::kind::none) return 0;
      return low.kind_ == bound::kind::inclusive ? tree_->count_below(in, low.key())
                                                 : tree_->count_not_above(in, low.key());
    };
    const node* at = &look(tree_->root());
    while (!at->is_leaf()) at = &look(*at->child(skip(*at)));

    std::vector<const void*> found;
    for (std::uint32_t index = skip(*at);; ++index) {
      if (index == at->count) {
        if (at->next == nullptr) return found;
        at = &look(*at->next);
        index = 0;
      }
      if (high.kind_ != bound::kind::none && tree_->compare()(high.key(), held::get(at->keys[index]))) return found;
      found.push_back(at->slots[index]);
      if (found.back() == last) return found;
    }
  }

  const Shape* tree_;
};

}  // namespace estm::detail
