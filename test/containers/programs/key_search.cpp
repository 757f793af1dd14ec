// A node of numbers is searched in their order, whatever their sign and width. This is a program of its own so that it
// can be built for each instruction set.

#include <estm/detail/entries/key_search.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>

namespace {

template <std::integral T>
bool counts_the_keys_before_the_one_wanted() {
  using estm::detail::relation;
  using estm::detail::search_numbers;
  using limits = std::numeric_limits<T>;
  std::array<T, 16> keys{limits::min(), limits::min() + 1, limits::max() / 2, (limits::max() / 2) + 1};
  for (std::size_t i = 4; i != keys.size(); ++i) keys.at(i) = limits::max() - static_cast<T>(2 * (15 - i));
  for (std::uint32_t count = 0; count <= keys.size(); ++count) {
    const auto end = keys.begin() + count;
    for (const T wanted : keys) {
      const auto below = std::lower_bound(keys.begin(), end, wanted) - keys.begin();
      const auto not_above = std::upper_bound(keys.begin(), end, wanted) - keys.begin();
      if (search_numbers<relation::less>(keys, 0, count, wanted) != below) return false;
      if (search_numbers<relation::not_greater>(keys, 0, count, wanted) != not_above) return false;
    }
  }
  return true;
}

}  // namespace

int main() {
#ifdef __SSE4_2__
  static_assert(estm::detail::fits_a_lane<std::int64_t>);
  if (!__builtin_cpu_supports("sse4.2")) return 77;
#endif
  const auto works_for = []<std::integral... T>(T... /*samples*/) {
    return (counts_the_keys_before_the_one_wanted<T>() && ...);
  };
  return works_for(std::int32_t(), std::uint32_t(), std::int64_t(), std::uint64_t()) ? 0 : 1;
}
