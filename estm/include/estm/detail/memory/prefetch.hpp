#pragma once

#include <estm/tm_traits.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

// Asks for these cache lines as a write would, so that other cores give them up meanwhile. Any address will do.
template <std::size_t Size, std::size_t Offset = 0>
[[gnu::always_inline]] inline void prefetch_to_write(const void* start) noexcept {
#ifdef __x86_64__
  // Without -mprfchw, the builtin would ask only to read. A processor that lacks this instruction ignores it.
  asm volatile("prefetchw {%c1(%0)|[%0+%c1]}" : : "r"(start), "i"(Offset));  // In both dialects.
#else
  __builtin_prefetch(std::bit_cast<const void*>(std::bit_cast<std::uintptr_t>(start) + Offset), 1);
#endif
  if constexpr (Offset + cache_line < Size) prefetch_to_write<Size, Offset + cache_line>(start);
}

}  // namespace estm::detail
