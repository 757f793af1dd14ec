#include <estm/detail/object/parts.hpp>

#include <concepts>
#include <cstring>

namespace estm::detail {

namespace {

// Calls `test(first, count)` for each run of parts, until it fails.
template <std::predicate<std::size_t, std::size_t> Test>
bool all_runs(part_mask parts, Test test) noexcept {
  while (parts != 0) {
    const auto first = static_cast<std::size_t>(std::countr_zero(parts));
    const auto count = static_cast<std::size_t>(std::countr_one(parts >> first));
    if (!test(first, count)) return false;
    parts &= ~parts_from(first, count);
  }
  return true;
}

}  // namespace

bool part_array::agrees_with(const part_array& other, part_mask parts) const noexcept {
  return ((present() ^ other.present()) & parts) == 0 &&
         all_runs(parts & present(), [&](std::size_t first, std::size_t count) {
           return std::memcmp(at(first), other.at(first), count * size_) == 0;
         });
}

void part_array::copy_from(const part_array& other, part_mask parts) const noexcept {
  all_runs(parts, [&](std::size_t first, std::size_t count) {
    return std::memcpy(at(first), other.at(first), count * size_) != nullptr;
  });
}

}  // namespace estm::detail
