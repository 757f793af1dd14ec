#include "schedule/heap.hpp"

#include "schedule/scheduler.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

// Makes the library's pools pass every block to operator new and delete.
extern "C" void estm_detail_bypass_pools() {}

namespace test::schedule::heap {

namespace {

constexpr std::uintptr_t base = std::uintptr_t{1} << 37U;  // Low enough for a 39-bit address space.
constexpr std::size_t capacity = std::size_t{64} << 20U;
constexpr std::size_t granule = 16;
constexpr int fresh = 0xC8;
constexpr int poison = 0xD8;  // As a head it is neither locked nor dead, so whoever reads it follows it and crashes.

enum class use : std::uint8_t { none, first, rest, freed };

std::array<use, capacity / granule> uses;
std::size_t top = 0;
bool mapped = false;
bool is_open = false;

std::size_t offset_of(const void* address) { return std::bit_cast<std::uintptr_t>(address) - base; }
void* address_of(std::size_t offset) { return std::bit_cast<void*>(base + offset); }
std::size_t round_up(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }

void* allocate(std::size_t size, std::size_t alignment) {
  alignment = std::max(alignment, granule);
  size = round_up(std::max(size, granule), alignment);
  if (!is_open) {
    void* block = std::aligned_alloc(alignment, size);
    if (block == nullptr) throw std::bad_alloc();
    return block;
  }
  const std::size_t start = round_up(top, alignment);
  top = start + size;
  if (top >= capacity) fail("the run has used up its heap");
  std::fill_n(&uses[start / granule], size / granule, use::rest);
  uses[start / granule] = use::first;
  return std::memset(address_of(start), fresh, size);
}

void release(void* block) noexcept {
  if (offset_of(block) >= capacity) return std::free(block);
  const std::size_t first = offset_of(block) / granule;
  if (uses[first] != use::first) fail("a block was freed twice, or was never allocated");
  std::size_t last = first;
  do {
    uses[last++] = use::freed;
  } while (uses[last] == use::rest);
  std::memset(block, poison, (last - first) * granule);
}

}  // namespace

void open() {
  constexpr int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  mapped = mapped || mmap(address_of(0), capacity, PROT_READ | PROT_WRITE, flags, -1, 0) == address_of(0);
  if (!mapped) fail("the address range of the scheduler's heap is taken");
  is_open = true;
}

void close() {
  std::array<std::byte, granule> untouched{};
  untouched.fill(std::byte{poison});
  for (std::size_t at = 0; at != top; at += granule) {
    if (uses[at / granule] == use::freed && std::memcmp(address_of(at), untouched.data(), granule) != 0) {
      fail("freed memory was written to");
    }
    uses[at / granule] = use::none;
  }
  top = 0;
  is_open = false;
}

bool is_freed(const void* address) noexcept {
  return offset_of(address) < capacity && uses[offset_of(address) / granule] == use::freed;
}

}  // namespace test::schedule::heap

// The forms for arrays and those that do not throw call these.

namespace heap = test::schedule::heap;

void* operator new(std::size_t size) { return heap::allocate(size, 1); }
void* operator new(std::size_t size, std::align_val_t to) { return heap::allocate(size, static_cast<std::size_t>(to)); }
void operator delete(void* block) noexcept { heap::release(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { heap::release(block); }
void operator delete(void* block, std::align_val_t /*to*/) noexcept { heap::release(block); }
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*to*/) noexcept { heap::release(block); }
