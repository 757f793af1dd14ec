#pragma once

#include <estm/detail/engine.hpp>

#include <cstddef>

namespace estm::detail {

// A place in a vector or array. The body's find() returns the element at an index, or null.
template <class Body>
class index_position {
 public:
  index_position() = default;
  index_position(const Body& body, std::size_t index) noexcept
      : body_(&body), index_(static_cast<std::ptrdiff_t>(index)) {}

  [[nodiscard]] void* element(context& attempt) const {
    void* found = body_->find(attempt, static_cast<std::size_t>(index_));
    if (found == nullptr) misuse("an index or iterator is outside the sequence; check size() first, or use at()");
    return found;
  }

  [[nodiscard]] const void* subject() const noexcept { return body_; }
  [[nodiscard]] std::ptrdiff_t index() const noexcept { return index_; }

  void next(context& /*attempt*/) noexcept { ++index_; }
  void previous(context& /*attempt*/) noexcept { --index_; }
  void advance(std::ptrdiff_t steps) noexcept { index_ += steps; }

  friend bool operator==(const index_position&, const index_position&) = default;

 protected:
  [[nodiscard]] const Body& body() const noexcept { return *body_; }

 private:
  const Body* body_ = nullptr;
  std::ptrdiff_t index_ = 0;
};

}  // namespace estm::detail
