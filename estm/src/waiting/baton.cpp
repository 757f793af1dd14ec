#include <estm/detail/waiting/baton.hpp>

#include <estm/detail/attempt/thread_state.hpp>

#include "blocking.hpp"

#include <mutex>
#include <utility>

namespace estm::detail {

// Relaxed on holder_, here and below: only the thread that it names acts on finding its name.
bool baton::is_mine() const noexcept {
  return this_thread.serial != 0 && holder_.load(std::memory_order_relaxed) == this_thread.serial;
}

std::size_t baton::waiting() noexcept {
  const std::scoped_lock lock(lock_);
  std::size_t count = 0;
  for (const baton_ticket* each = first_; each != nullptr; each = each->next) ++count;
  return count;
}

void baton::lock() noexcept {
  baton_ticket ticket;
  enqueue(ticket);
  await(ticket);
}

void baton::enqueue(baton_ticket& ticket) noexcept {
  {
    const std::scoped_lock lock(lock_);
    if (turn() != 0) {
      (first_ != nullptr ? last_->next : first_) = &ticket;
      last_ = &ticket;
      return;
    }
    turn_.store(++turns_);
  }
  ticket.granted.raise();
}

void baton::await(baton_ticket& ticket) noexcept {
  ticket.granted.wait();
  holder_.store(thread_serial(), std::memory_order_relaxed);
}

void baton::unlock() noexcept {
  holder_.store(0, std::memory_order_relaxed);
  baton_ticket* next = nullptr;
  {
    const std::scoped_lock lock(lock_);
    if (first_ != nullptr) next = std::exchange(first_, first_->next);
    // Release: whoever finds the baton free comes after its last holder. Only taking it needs the total order.
    turn_.store(next != nullptr ? ++turns_ : 0, std::memory_order_release);
  }
  if (next != nullptr) next->granted.raise();
}

}  // namespace estm::detail
