#include "faults/injection.hpp"

#include "support/catch.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <utility>

// Sends all of the library's allocations through operator new.
extern "C" void estm_detail_bypass_pools() {}

namespace {

constinit test::fault* armed = nullptr;

// Live blocks by size, so that the release of one kind cannot hide the leak of another.
using census = std::array<long, 128>;
constinit census live_blocks{};

long& live_blocks_of(std::size_t size) { return live_blocks[std::min(size / 8, live_blocks.size() - 1)]; }

struct header {
  void* start;
  std::size_t size;
};

void* allocate(std::size_t size, std::align_val_t wanted = {}) {
  test::fault::step();
  const std::size_t alignment = std::max({static_cast<std::size_t>(wanted), alignof(std::max_align_t), sizeof(header)});
  header made{nullptr, size};
  if (posix_memalign(&made.start, alignment, alignment + size) != 0) throw std::bad_alloc();
  std::byte* block = static_cast<std::byte*>(made.start) + alignment;
  std::memcpy(block - sizeof(header), &made, sizeof(header));
  ++live_blocks_of(size);
  return block;
}

void* try_allocate(std::size_t size, std::align_val_t wanted = {}) noexcept {
  try {
    return allocate(size, wanted);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

// Out of line, or the compiler would take the look at the header for an overrun.
[[gnu::noinline]] void release(void* block) noexcept {
  if (block == nullptr) return;
  header found{};
  std::memcpy(&found, static_cast<std::byte*>(block) - sizeof(header), sizeof(header));
  --live_blocks_of(found.size);
  std::free(found.start);
}

bool has_grown_since(const census& before) { return !std::ranges::equal(live_blocks, before, std::less_equal<>()); }

}  // namespace

// Every form, since a sanitizer's own do not forward to one another.
using std::align_val_t;
using std::nothrow_t;
using std::size_t;
void* operator new(size_t size) { return allocate(size); }
void* operator new[](size_t size) { return allocate(size); }
void* operator new(size_t size, align_val_t to) { return allocate(size, to); }
void* operator new[](size_t size, align_val_t to) { return allocate(size, to); }
void* operator new(size_t size, const nothrow_t&) noexcept { return try_allocate(size); }
void* operator new[](size_t size, const nothrow_t&) noexcept { return try_allocate(size); }
void* operator new(size_t size, align_val_t to, const nothrow_t&) noexcept { return try_allocate(size, to); }
void* operator new[](size_t size, align_val_t to, const nothrow_t&) noexcept { return try_allocate(size, to); }
void operator delete(void* block) noexcept { release(block); }
void operator delete[](void* block) noexcept { release(block); }
void operator delete(void* block, size_t) noexcept { release(block); }
void operator delete[](void* block, size_t) noexcept { release(block); }
void operator delete(void* block, align_val_t) noexcept { release(block); }
void operator delete[](void* block, align_val_t) noexcept { release(block); }
void operator delete(void* block, size_t, align_val_t) noexcept { release(block); }
void operator delete[](void* block, size_t, align_val_t) noexcept { release(block); }
void operator delete(void* block, const nothrow_t&) noexcept { release(block); }
void operator delete[](void* block, const nothrow_t&) noexcept { release(block); }
void operator delete(void* block, align_val_t, const nothrow_t&) noexcept { release(block); }
void operator delete[](void* block, align_val_t, const nothrow_t&) noexcept { release(block); }

namespace test {

constinit long live_fragile_values = 0;

void fault::step() {
  if (armed == nullptr) return;
  const long left = armed->left_--;
  if (left == 0 || (left < 0 && armed->lasting_)) throw injected_fault();
}

bool fault::run(const std::function<void()>& work) {
  armed = this;
  try {
    work();
  } catch (const std::bad_alloc&) {
    armed = nullptr;
    if (!struck()) throw;
    return false;
  } catch (...) {
    armed = nullptr;
    throw;
  }
  armed = nullptr;
  return true;
}

long for_each_fault(bool lasting, bool counts_blocks, const std::function<void(fault&)>& trial) {
  // The library keeps its logs for reuse, so a trial may leave more memory in use. A leak does so every time.
  constexpr int patience = 20;
  for (long step = 0;; ++step) {
    bool struck = false;
    for (int repeats = 0;; ++repeats) {
      const census blocks = live_blocks;
      const long values = live_fragile_values;
      fault planned(step, lasting);
      try {
        trial(planned);
      } catch (const std::exception& error) {
        FAIL("with a fault at step " << step << ": " << error.what());
      }
      struck = struck || planned.struck();
      if (live_fragile_values != values) FAIL("a value leaks, or dies twice, with a fault at step " << step);
      if (!counts_blocks || !has_grown_since(blocks)) break;
      if (repeats == patience) FAIL("memory leaks with a fault at step " << step);
    }
    if (!struck) return step;
  }
}

}  // namespace test
