#pragma once

// Searching a node of numbers with no branch to mispredict.

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace estm::detail {

// Which keys a search counts, compared with the one it looks for.
enum class relation : std::uint8_t { less, not_greater, greater, not_less };

template <relation Counted, std::totally_ordered T>
constexpr bool is_counted(T key, T wanted) noexcept {
  if constexpr (Counted == relation::less) return key < wanted;
  if constexpr (Counted == relation::not_greater) return !(wanted < key);
  if constexpr (Counted == relation::greater) return wanted < key;
  return !(key < wanted);
}

// The portable search: a binary one with a fixed number of steps.
template <relation Counted, std::totally_ordered T, std::size_t Size>
std::uint32_t search_by_halving(const std::array<T, Size>& keys, std::uint32_t first, std::uint32_t count,
                                T wanted) noexcept {
  const auto is_before_end = [&](std::uint32_t at) {
    return (at < count) & ((at < first) | is_counted<Counted>(keys[at % Size], wanted));
  };
  std::uint32_t end = 0;
#pragma GCC unroll 8
  for (auto step = static_cast<std::uint32_t>(std::bit_ceil(Size) / 2); step != 0; step /= 2)
    end += step * static_cast<std::uint32_t>(is_before_end(end + step - 1));
  return end + static_cast<std::uint32_t>(is_before_end(end));
}

#ifdef __SSE2__
// Compares sixteen 32-bit keys at once.
template <relation Counted, std::integral T>
std::uint32_t search_by_vectors(const T* keys, std::uint32_t first, std::uint32_t count, T wanted) noexcept {
  // SSE2 compares signed numbers only, and flipping the top bit maps the unsigned order onto that.
  const __m128i bias = _mm_set1_epi32(std::is_signed_v<T> ? 0 : INT32_MIN);
  const __m128i probe = _mm_xor_si128(_mm_set1_epi32(static_cast<int>(wanted)), bias);
  const auto compare = [&](std::size_t at) {
    const __m128i four = _mm_xor_si128(_mm_loadu_si128(std::bit_cast<const __m128i*>(&keys[at])), bias);
    return Counted == relation::less || Counted == relation::not_less ? _mm_cmpgt_epi32(probe, four)
                                                                      : _mm_cmpgt_epi32(four, probe);
  };
  const __m128i bytes =
      _mm_packs_epi16(_mm_packs_epi32(compare(0), compare(4)), _mm_packs_epi32(compare(8), compare(12)));
  const auto strict = static_cast<std::uint32_t>(_mm_movemask_epi8(bytes));
  const std::uint32_t not_counted = Counted == relation::less || Counted == relation::greater ? ~strict : strict;
  return static_cast<std::uint32_t>(std::countr_zero((not_counted & ~first) | (1U << count)));
}
#endif

// The index after the counted keys, which are a prefix of those from `first`, 0 or 1, up to `count`.
template <relation Counted, std::totally_ordered T, std::size_t Size>
std::uint32_t search_numbers(const std::array<T, Size>& keys, std::uint32_t first, std::uint32_t count,
                             T wanted) noexcept {
#ifdef __SSE2__
  if constexpr (std::integral<T> && sizeof(T) == 4 && Size == 16) {
    return search_by_vectors<Counted>(keys.data(), first, count, wanted);
  } else if constexpr (std::integral<T> && sizeof(T) == 4 && Size == 32) {
    // One comparison picks the half, with no branch.
    const auto upper = static_cast<std::uint32_t>((count > 16) & is_counted<Counted>(keys[16], wanted));
    const std::uint32_t start = 16 * upper;
    return start + search_by_vectors<Counted>(keys.data() + start, first, std::min(count - start, 16U), wanted);
  }
#endif
  return search_by_halving<Counted>(keys, first, count, wanted);
}

}  // namespace estm::detail
