#include <estm/detail/memory/garbage_queue.hpp>

#include <new>
#include <utility>

namespace estm::detail {

void garbage_queue::add_chunk(pool& memory) {
  auto* made = ::new (memory.allocate_for<chunk>()) chunk;
  if (last_ != nullptr) {
    last_->next = made;
  } else {
    move_to(head_ = made);
  }
  last_ = made;
  capacity_ += chunk_size;
}

void garbage_queue::collect(stamp horizon, pool& memory) noexcept {
  // Acquire: pairs with leave_to_others(), so that the request is taken only along with its garbage.
  const bool was_left = is_left_to_others() && left_to_others_.exchange(false, std::memory_order_acquire);
  // Acquire: pairs with publish().
  const std::uint64_t available = published_.load(std::memory_order_acquire);
  std::uint64_t taken = popped_.get();
  while (taken != available) {
    const item* const first = head_->items.data() + (taken % chunk_size);
    const item* const last = first + std::min(chunk_size - (taken % chunk_size), available - taken);
    const item* each = first;
    do {
      if (each->replaced > horizon) break;
      each->drop(each->target, each->dead, memory);
    } while (++each != last);
    taken += static_cast<std::uint64_t>(each - first);
    if (each != last) break;
    if (taken % chunk_size == 0) memory.free_for<chunk>(std::exchange(head_, head_->next));
  }
  popped_.set(taken);
  if (was_left && taken != available) leave_to_others();
}

}  // namespace estm::detail
