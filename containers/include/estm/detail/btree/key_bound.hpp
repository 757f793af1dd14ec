#pragma once

#include <estm/detail/engine.hpp>
#include <estm/tm_traits.hpp>

#include <cstdint>
#include <memory>
#include <type_traits>
#include <unordered_map>

namespace estm::detail {

enum class edge : std::uint8_t { none, inclusive, exclusive };

// One end of a range of keys.
template <class Shape>
class key_bound {
  using node = typename Shape::node;
  using key_type = typename Shape::key_type;
  using held_key = typename Shape::held::type;

  // Otherwise a key is kept only as an element of the tree, and is of no use once its insertion has been undone.
  static constexpr bool is_lasting = is_self_contained<key_type>();

 public:
  static constexpr bool holds_a_copy = is_lasting && Shape::held::is_inline;

  key_bound() = default;

  // Unless the bound holds a copy, the key must last as long as the attempt.
  key_bound(const key_type& key, edge kind) noexcept
    requires is_lasting
      : kind_(kind) {
    if constexpr (holds_a_copy) {
      key_ = held_key(key);
    } else {
      key_ = std::addressof(key);
    }
  }

  static key_bound at(const void* element, edge kind = edge::inclusive) noexcept {
    key_bound made;
    made.kind_ = kind;
    if constexpr (holds_a_copy) {
      made.key_ = Shape::held::of(element);
    } else {
      made.key_ = element;
      made.is_element_ = true;
    }
    return made;
  }

  // The same for an entry of a leaf, with no look at its element.
  static key_bound at(const node& leaf, std::uint32_t index, edge kind = edge::inclusive) noexcept {
    if constexpr (holds_a_copy) {
      return {Shape::held::get(leaf.keys[index]), kind};
    } else {
      return at(leaf.pointer(index), kind);
    }
  }

  // Moves the bound inwards, to an element that the attempt has inserted. Where it was is its stand-in.
  void narrow_to(const void* element) noexcept {
    key_bound narrow = at(element);
    if constexpr (!is_lasting) narrow.stand_in_ = key_;
    *this = narrow;
  }

  // What stands in for each undone element, at one end of the ranges.
  using stand_ins = std::conditional_t<is_lasting, nothing, std::unordered_map<const void*, const void*>>;

  // The bound, or a wider one if it must not be compared any more. Bounds are asked in the order of their making, so
  // that of an insertion comes before any other at its element.
  [[nodiscard]] key_bound usable(const observer& state, [[maybe_unused]] stand_ins& known) const {
    if constexpr (!is_lasting) {
      if (kind_ != edge::none && state.is_undone(as_handle(key_))) {
        const void* beyond = stand_in_ != nullptr ? stand_in_ : key_;
        if (state.is_undone(as_handle(beyond))) beyond = known[beyond];
        known[key_] = beyond;
        return beyond != nullptr ? at(beyond, edge::exclusive) : key_bound();
      }
    }
    return *this;
  }

  [[nodiscard]] edge kind() const noexcept { return kind_; }

  [[nodiscard]] const key_type& key() const noexcept {
    if constexpr (holds_a_copy) {
      return Shape::held::get(key_);
    } else {
      return is_element_ ? Shape::key_of(key_) : *static_cast<const key_type*>(key_);
    }
  }

 private:
  std::conditional_t<holds_a_copy, held_key, const void*> key_{};
  edge kind_ = edge::none;
  bool is_element_ = false;  // `key_` points to the element that has the key.

  [[no_unique_address]] std::conditional_t<is_lasting, nothing, const void*> stand_in_{};
};

}  // namespace estm::detail
