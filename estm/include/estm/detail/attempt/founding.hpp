#pragma once

// Giving a new container its first elements, whatever becomes of the block that its constructor happens to run in.
//
// The elements are made and linked in a nested level. No other transaction can reach the container yet, so what the
// level has done is then put straight into the objects' first versions, which every snapshot includes.

#include <estm/detail/attempt/savepoint.hpp>

#include <concepts>
#include <cstddef>

namespace estm::detail {

class founding {
 public:
  explicit founding(context& attempt) noexcept;
  founding(const founding&) = delete;
  founding& operator=(const founding&) = delete;
  ~founding();

  // Comes between making and linking. If the elements' constructors have written to shared data, the level cannot be
  // told apart from the block, and stays a part of it. Returns whether it stands apart.
  bool judge();

  void finish() noexcept;

 private:
  context& attempt_;
  savepoint level_;
  std::size_t operations_before_;
  bool may_write_;
  bool stands_apart_ = false;
};

// `make` runs the user's constructors. `link` writes only to the new container, and is told whether it may do so
// directly.
template <std::invocable Make, std::invocable<bool> Link = void(*)(bool)>
void found(context& attempt, Make make, Link link = [](bool /*stands_apart*/) {}) {
  founding level(attempt);
  make();
  link(level.judge());
  level.finish();
}

}  // namespace estm::detail
