// Connects operator new to the meter. It has a heap of its own, on huge pages where it gets them, because with malloc
// half of the time goes to the page faults of the child processes.

#include "cost/meter.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>

// Makes the library's pools pass every block to operator new and delete.
extern "C" void estm_detail_bypass_pools() {}

namespace {

// Every block starts on a cache line.
constexpr std::size_t line = 64;
constexpr std::size_t region_size = std::size_t{64} << 20U;

// It lies just before the part of a block that is handed out.
struct header {
  std::size_t size;
  std::size_t offset;
};

struct free_block {
  free_block* next;
};

// A block's size is a power of two.
constinit std::array<free_block*, 64> free_lists{};
constinit std::byte* unused = nullptr;
constinit std::size_t unused_size = 0;

std::size_t order_of(const header& block) {
  return static_cast<std::size_t>(std::bit_width(std::max(block.offset + block.size, line) - 1));
}

std::byte* take(std::size_t order) {
  if (free_block*& first = free_lists.at(order); first != nullptr) {
    return reinterpret_cast<std::byte*>(std::exchange(first, first->next));
  }
  const std::size_t size = std::size_t{1} << order;
  if (size > unused_size) {
    const std::size_t more = std::max(size, region_size);
    void* region = mmap(nullptr, more, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (region == MAP_FAILED) throw std::bad_alloc();
    madvise(region, more, MADV_HUGEPAGE);
    unused = static_cast<std::byte*>(region);
    unused_size = more;
  }
  unused_size -= size;
  return std::exchange(unused, unused + size);
}

void* allocate(std::size_t size, std::size_t alignment) {
  if (alignment > line) test::cost::fail("a block is aligned to more than a cache line");
  // A step for each cache line, so that copying a whole log or table again and again shows.
  test::cost::count_steps(1 + static_cast<std::int64_t>(size / line));
  test::cost::count_bytes(static_cast<std::int64_t>(size));
  const header made{size, std::max(alignment, sizeof(header))};
  return ::new (take(order_of(made)) + made.offset - sizeof(header)) header(made) + 1;
}

void release(void* block) noexcept {
  if (block == nullptr) return;
  const header found = static_cast<header*>(block)[-1];
  test::cost::count_bytes(-static_cast<std::int64_t>(found.size));
  free_block*& first = free_lists[order_of(found)];
  first = ::new (static_cast<std::byte*>(block) - found.offset) free_block{first};
}

}  // namespace

// The forms for arrays and those that do not throw call these.
void* operator new(std::size_t size) { return allocate(size, 1); }
void* operator new(std::size_t size, std::align_val_t to) { return allocate(size, static_cast<std::size_t>(to)); }
void operator delete(void* block) noexcept { release(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { release(block); }
void operator delete(void* block, std::align_val_t /*to*/) noexcept { release(block); }
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*to*/) noexcept { release(block); }
