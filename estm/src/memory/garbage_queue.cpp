#include <estm/detail/memory/garbage_queue.hpp>

#include <new>
#include <utility>

namespace estm::detail {

garbage_queue::garbage_queue() : head_(::new(unpooled.allocate_for<chunk>()) chunk), tail_(head_), last_(head_) {}

void garbage_queue::add_chunk(pool& memory) {
  last_->next = ::new (memory.allocate_for<chunk>()) chunk;
  last_ = last_->next;
  capacity_ += chunk_size;
}

bool garbage_queue::collect(stamp horizon, pool& memory) noexcept {
  // Acquire: pairs with publish().
  const std::uint64_t available = published_.load(std::memory_order_acquire);
  std::uint64_t taken = popped_.get();
  while (taken != available) {
    const item garbage = head_->items[taken % chunk_size];
    if (garbage.replaced > horizon) break;
    if (++taken % chunk_size == 0) memory.free_for<chunk>(std::exchange(head_, head_->next));
    garbage.drop(garbage.target, garbage.dead, memory);
  }
  popped_.set(taken);
  constexpr std::uint64_t a_great_many = 8192;
  return taken < std::exchange(last_available_, available) || available - taken > a_great_many;
}

}  // namespace estm::detail
