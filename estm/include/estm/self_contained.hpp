#pragma once

#include <concepts>
#include <functional>
#include <type_traits>
#include <utility>

namespace estm {

/// Vouches for a condition that holds a pointer or owns memory, so that test() keeps a copy of it and depends on its
/// answer alone. All that it and its operands refer to must stay alive and unchanged until the transaction ends.
template <std::copy_constructible Condition>
class self_contained {
 public:
  explicit self_contained(Condition condition) : condition_(std::move(condition)) {}

  template <class... T>
    requires std::predicate<const Condition&, const T&...>
  bool operator()(const T&... values) const {
    return static_cast<bool>(std::invoke(condition_, values...));
  }

 private:
  Condition condition_;
};

namespace detail {

template <class Condition>
inline constexpr bool is_vouched_for = false;

template <class Condition>
inline constexpr bool is_vouched_for<self_contained<Condition>> = true;

}  // namespace detail

}  // namespace estm
