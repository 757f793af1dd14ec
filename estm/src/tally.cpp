#include <estm/detail/tally.hpp>

#include <algorithm>
#include <bit>
#include <thread>

namespace estm::detail {

std::size_t stripe_count() noexcept {
  static const std::size_t count = std::bit_ceil(std::clamp(std::thread::hardware_concurrency(), 4U, 256U));
  return count;
}

tally::tally(const group_state& group) : striped_sum(group) {}

std::size_t tally::total(context& attempt) const { return static_cast<std::size_t>(striped_sum::total(attempt)); }

bool tally::is_at_most(context& attempt, std::size_t limit) const {
  return test(attempt, [limit](std::ptrdiff_t count) { return static_cast<std::size_t>(count) <= limit; });
}

}  // namespace estm::detail
