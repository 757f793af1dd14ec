#pragma once

#include <estm/tm_traits.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

// Asks for these cache lines as a write would, so that other cores give them up meanwhile. Any address will do.
template <std::size_t Size>
[[gnu::always_inline]] inline void prefetch_to_write(const void* start) noexcept {
#pragma GCC unroll 16
  for (std::size_t offset = 0; offset < Size; offset += cache_line) {
    const auto* const line = std::bit_cast<const char*>(std::bit_cast<std::uintptr_t>(start) + offset);
#ifdef __x86_64__
    // Without -mprfchw, the builtin would ask only to read. A processor that lacks this instruction ignores it.
    asm volatile("prefetchw {(%0)|[%0]}" : : "r"(line));  // In both dialects.
#else
    __builtin_prefetch(line, 1);
#endif
  }
}

}  // namespace estm::detail
