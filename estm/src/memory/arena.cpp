#include <estm/detail/memory/arena.hpp>

#include <estm/detail/attempt/thread_state.hpp>

#include <algorithm>

namespace estm::detail {

namespace {
constexpr std::size_t first_arena_block = 8192;
}

struct arena::block {
  block* earlier;
  std::size_t size;
};

arena::arena() {
  add_block(first_arena_block);
  first_ = next_;
}

arena::~arena() {
  clear();
  ::operator delete(newest_);
}

void arena::add_block(std::size_t size) {
  newest_ = ::new (::operator new(sizeof(block) + size)) block{newest_, size};
  next_ = std::bit_cast<std::uintptr_t>(newest_ + 1);
  limit_ = next_ + size;
}

void* arena::allocate_in_new_block(std::size_t size, std::size_t alignment) {
  add_block(std::max(2 * newest_->size, 2 * (size + alignment)));
  plain_ = false;
  return allocate(size, alignment);
}

void arena::clear() noexcept {
  for (; finalizers_ != nullptr; finalizers_ = finalizers_->earlier) {
    const destructor_scope scope(nullptr, 0);
    finalizers_->run(finalizers_->object);
  }
  while (newest_->earlier != nullptr) ::operator delete(std::exchange(newest_, newest_->earlier));
  rewind();
  limit_ = first_ + first_arena_block;
  plain_ = true;
}

}  // namespace estm::detail
