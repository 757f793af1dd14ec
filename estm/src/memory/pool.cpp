#include <estm/detail/memory/pool.hpp>

#include <oneapi/tbb/scalable_allocator.h>

#include <algorithm>
#include <bit>
#include <utility>

// Null unless the program has the sanitizer's runtime, whether or not the library was built with it.
extern "C" [[gnu::weak]] void __asan_init();
extern "C" [[gnu::weak]] void __tsan_init();

// Defined by a test that must see every allocation go through operator new.
extern "C" [[gnu::weak]] void estm_detail_bypass_pools();

namespace estm::detail {

namespace {

// A sanitizer, too, must see every allocation and every release.
bool bypassed() noexcept {
  return &__asan_init != nullptr || &__tsan_init != nullptr || &estm_detail_bypass_pools != nullptr;
}

std::size_t alignment_for(std::size_t size, std::size_t wanted) noexcept {
  return std::max(wanted, std::min(std::size_t{1} << std::countr_zero(size), cache_line));
}

}  // namespace

constinit pool unpooled;

void pool::open() noexcept {
  // Enough for all that a few collections free, so that a steady load never reaches the allocator.
  constexpr std::size_t bytes_per_shelf = std::size_t{256} * 1024;
  if (bypassed()) return;
  std::size_t size = 0;
  for (shelf& each : shelves_) each.room = bytes_per_shelf / (size += step);
}

void pool::trim() noexcept {
  std::size_t size = 0;
  for (shelf& each : shelves_) {
    size += step;
    for (; each.first != nullptr; ++each.room) free_to_allocator(std::exchange(each.first, each.first->next), size, 1);
  }
}

void* pool::allocate_block(std::size_t size, std::size_t alignment) {
  alignment = alignment_for(size, alignment);
  if (bypassed()) return ::operator new(size, std::align_val_t{alignment});
  void* block = scalable_aligned_malloc(size, alignment);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

void pool::free_to_allocator(void* block, std::size_t size, std::size_t alignment) noexcept {
  if (bypassed()) {
    ::operator delete(block, std::align_val_t{alignment_for(size, alignment)});
  } else {
    scalable_aligned_free(block);
  }
}

}  // namespace estm::detail
