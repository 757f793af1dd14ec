// In the steady state, a transaction on a var<int> calls no general-purpose allocator and makes no system call.

#include <estm/estm.hpp>

#include <dlfcn.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <bit>
#include <cstdlib>
#include <new>
#include <tuple>
#include <vector>

namespace {

long allocations = 0;

}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }

extern "C" void* scalable_aligned_malloc(std::size_t size, std::size_t alignment) {
  static const auto real = std::bit_cast<void* (*)(std::size_t, std::size_t)>(dlsym(RTLD_NEXT, __func__));
  ++allocations;
  return real(size, alignment);
}

int main() {
  estm::var<int> x{0};
  const std::vector<estm::var<int>> many(2000);
  const auto work = [&] {
    for (int i = 0; i != 100'000; ++i) {
      estm::atomically([&](estm::transaction& tx) { ++x.openRW(tx); });
      x.store(x.load());
    }
    // Far more predicates than the first block of records holds.
    estm::atomically([&](estm::transaction& tx) {
      for (const auto& each : many) std::ignore = each.test(tx, [](int value) { return value > 0; });
    });
  };
  work();
  const long warm = allocations;
  // From here the kernel ends the process at any system call but read, write and exit. An emulator has no such mode.
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0) return 77;
  work();
  syscall(SYS_exit, warm > 0 && allocations == warm && x.load() == 200'000 ? 0 : 1);
}
