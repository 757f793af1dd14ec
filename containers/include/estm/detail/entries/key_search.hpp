#pragma once

// Searching a node of numbers with no branch to mispredict.

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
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

#if defined(__SSE2__) || defined(__aarch64__)

// Before SSE4.2, x86 cannot compare 64-bit lanes.
#if defined(__SSE4_2__) || defined(__aarch64__)
inline constexpr std::size_t widest_lane = 8;
#else
inline constexpr std::size_t widest_lane = 4;
#endif

template <class T>
concept fits_a_lane = std::integral<T> && sizeof(T) >= 4 && sizeof(T) <= widest_lane;

using four_answers [[gnu::vector_size(16)]] = std::int32_t;

// A bit for each of sixteen answers, which are all ones or all zeros.
inline std::uint32_t bits_of(four_answers a, four_answers b, four_answers c, four_answers d) noexcept {
#ifdef __SSE2__
  const auto pack = [](four_answers low, four_answers high) {
    return _mm_packs_epi32(std::bit_cast<__m128i>(low), std::bit_cast<__m128i>(high));
  };
  return static_cast<std::uint32_t>(_mm_movemask_epi8(_mm_packs_epi16(pack(a, b), pack(c, d))));
#else
  constexpr four_answers first{1, 2, 4, 8};
  const four_answers bits = (a & first) | (b & (first << 4)) | (c & (first << 8)) | (d & (first << 12));
  return vaddvq_u32(std::bit_cast<uint32x4_t>(bits));
#endif
}

// Compares sixteen keys at once.
template <relation Counted, fits_a_lane T>
std::uint32_t search_by_vectors(const T* keys, std::uint32_t first, std::uint32_t count, T wanted) noexcept {
  using bits = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
  using number = std::conditional_t<std::is_signed_v<T>, bits, std::make_unsigned_t<bits>>;
  using lanes [[gnu::vector_size(16)]] = number;
  const auto compare = [&](std::size_t at) {
    lanes some;
    std::memcpy(&some, keys + at, sizeof some);
    if constexpr (Counted == relation::less || Counted == relation::not_less) {
      return std::bit_cast<four_answers>(some < static_cast<number>(wanted));
    } else {
      return std::bit_cast<four_answers>(some > static_cast<number>(wanted));
    }
  };
  const auto four = [&](std::size_t at) -> four_answers {
    if constexpr (sizeof(T) == 4) {
      return compare(at);
    } else {
      return __builtin_shufflevector(compare(at), compare(at + 2), 0, 2, 4, 6);
    }
  };
  const std::uint32_t strict = bits_of(four(0), four(4), four(8), four(12));
  const std::uint32_t not_counted = Counted == relation::less || Counted == relation::greater ? ~strict : strict;
  return static_cast<std::uint32_t>(std::countr_zero((not_counted & ~first) | (1U << count)));
}

#endif

// The index after the counted keys, which are a prefix of those from `first`, 0 or 1, up to `count`.
template <relation Counted, std::totally_ordered T, std::size_t Size>
std::uint32_t search_numbers(const std::array<T, Size>& keys, std::uint32_t first, std::uint32_t count,
                             T wanted) noexcept {
#if defined(__SSE2__) || defined(__aarch64__)
  if constexpr (fits_a_lane<T> && Size == 16) {
    return search_by_vectors<Counted>(keys.data(), first, count, wanted);
  } else if constexpr (fits_a_lane<T> && Size == 32) {
    // One comparison picks the half, with no branch.
    const auto upper = static_cast<std::uint32_t>((count > 16) & is_counted<Counted>(keys[16], wanted));
    const std::uint32_t start = 16 * upper;
    return start + search_by_vectors<Counted>(keys.data() + start, first, std::min(count - start, 16U), wanted);
  }
#endif
  return search_by_halving<Counted>(keys, first, count, wanted);
}

}  // namespace estm::detail
