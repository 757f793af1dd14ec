#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/tally.hpp>
#include <estm/detail/sequence/node_ring.hpp>

#include <cstddef>
#include <span>

namespace estm::detail {

// A ring of nodes and its size.
class list_store final : public orphan {
 public:
  using position = node_ring::position;

  list_store(group_state& group, element_disposer dispose_element)
      : orphan(group), ring_(group, dispose_element), size_(group) {}

  // The pools' allocator adds no header, which counts when lists are nested by the million.
  static void* operator new(std::size_t /*size*/) { return unpooled.allocate_for<list_store>(); }
  static void operator delete(void* block) noexcept { unpooled.free_for<list_store>(block); }

  static constexpr bool frees_promptly() { return true; }
  [[nodiscard]] const void* subject() const noexcept { return &ring_; }

  [[nodiscard]] position begin(context& attempt) const { return ring_.begin(attempt); }
  [[nodiscard]] position end(context& attempt) const {
    check_group(use(attempt), ring_.any_object());
    return ring_.end();
  }

  [[nodiscard]] void* first(context& attempt) const { return begin(attempt).element_or_null(); }
  [[nodiscard]] void* last(context& attempt) const {
    position at = end(attempt);
    at.previous(attempt);
    return at.element_or_null();
  }

  [[nodiscard]] std::size_t size(context& attempt) const { return size_.total(use(attempt)); }
  [[nodiscard]] bool empty(context& attempt) const { return size_.is_zero(use(attempt)); }

  // These may throw half-way, so their callers hold a savepoint.
  position insert(context& attempt, position at, std::span<void* const> elements);
  void append(context& attempt, void* element) { insert(attempt, end(attempt), {&element, 1}); }
  position erase(context& attempt, position first, position last);
  void reorder(context& attempt, std::span<const position> order) { ring_.reorder(use(attempt), order); }

  // Moves `count` elements, from `first` up to `last`, out of `from` to before `at`.
  void splice(context& attempt, position at, list_store& from, position first, position last, std::size_t count);

  void swap(context& attempt, list_store& other);

 private:
  context& use(context& attempt) const noexcept { return about(attempt, subject()); }

  node_ring ring_;
  tally size_;
};

}  // namespace estm::detail
