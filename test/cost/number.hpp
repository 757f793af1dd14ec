#pragma once

#include "cost/meter.hpp"

#include <estm/tm_traits.hpp>

#include <cstddef>
#include <cstdint>

namespace test::cost {

// A key or an element that counts a step for all that is done with it.
struct number {
  number(std::int64_t initial = 0) noexcept : value(initial) {}  // NOLINT(google-explicit-constructor)
  number(const number& other) noexcept : value(other.use()) {}
  ~number() = default;

  number& operator=(const number& other) noexcept {
    value = other.use();
    return *this;
  }

  void operator+=(const number& other) noexcept { value += other.use(); }
  friend bool operator<(const number& left, const number& right) noexcept { return left.value < right.use(); }
  friend bool operator==(const number& left, const number& right) noexcept { return left.value == right.use(); }

  [[nodiscard]] std::int64_t use() const noexcept {
    schedule::count_step();
    return value;
  }

  std::int64_t value;
};

struct number_hash {
  std::size_t operator()(const number& key) const noexcept { return static_cast<std::size_t>(key.use()); }
};

inline constexpr auto is_positive = [](const number& each) { return each.use() > 0; };

// The key of the i-th element, or one in the wide gap after it.
constexpr std::int64_t key(int i, int offset = 0) { return (std::int64_t{i} << 32U) + offset; }

}  // namespace test::cost

template <>
struct estm::tm_traits<test::cost::number> {
  static constexpr bool is_self_contained = true;
};
