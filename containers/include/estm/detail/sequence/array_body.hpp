#pragma once

#include <estm/detail/fronts/container.hpp>
#include <estm/detail/sequence/index_position.hpp>

#include <cstddef>
#include <vector>

namespace estm::detail {

// Pointers to an array's elements. They are set once, before any transaction can reach them.
class array_body {
 public:
  using position = index_position<array_body>;

  array_body(group_state& group, element_disposer dispose_element) noexcept
      : group_(&group), dispose_element_(dispose_element) {}
  array_body(const array_body&) = delete;
  array_body& operator=(const array_body&) = delete;
  ~array_body() { truncate(0); }

  [[nodiscard]] std::size_t size() const noexcept { return elements_.size(); }
  [[nodiscard]] position at(std::size_t index) const noexcept { return {*this, index}; }
  [[nodiscard]] void* find(context& /*attempt*/, std::size_t index) const noexcept {
    return index < size() ? elements_[index] : nullptr;
  }

  template <storable T, maker_of<T> Make>
  void add(std::size_t final_size, Make make) {
    elements_.reserve(final_size);
    elements_.push_back(storage<T>::make_object(group_->id, unpooled, make));
  }

  void truncate(std::size_t count) noexcept {
    for (; size() > count; elements_.pop_back()) dispose_element_(*group_, elements_.back());
  }

 private:
  group_state* group_;
  element_disposer dispose_element_;
  std::vector<void*> elements_;
};

}  // namespace estm::detail
