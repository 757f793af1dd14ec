#include <estm/detail/memory/arena.hpp>

#include <estm/detail/attempt/thread_state.hpp>

namespace estm::detail {

arena::~arena() {
  clear();
  for (void* each : kept_blocks_) ::operator delete(each);
}

void* arena::allocate_in_new_block(std::size_t size, std::size_t alignment) {
  const std::size_t room = std::max(later_block_size, size + alignment);
  final_step& step = steps_.push({});  // Even an empty one makes the arena no longer plain.
  if (room == later_block_size && kept_in_use_ != kept_blocks_.size()) {
    void*& kept = kept_blocks_[kept_in_use_];
    if (kept == nullptr) kept = ::operator new(room);
    ++kept_in_use_;
    next_ = std::bit_cast<std::uintptr_t>(kept);
  } else {
    step = {::operator new(room), [](void* block) noexcept { ::operator delete(block); }};
    next_ = std::bit_cast<std::uintptr_t>(step.object);
  }
  limit_ = next_ + room;
  return allocate(size, alignment);
}

void arena::clear() noexcept {
  while (!steps_.empty()) {
    const destructor_scope scope(nullptr, 0);
    if (const final_step step = steps_.pop(); step.run != nullptr) step.run(step.object);
  }
  steps_.reset();
  kept_in_use_ = 0;
  rewind();
  limit_ = next_ + block_size;
}

}  // namespace estm::detail
