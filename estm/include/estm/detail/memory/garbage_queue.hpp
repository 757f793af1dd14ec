#pragma once

#include <estm/detail/diagnosis/counts.hpp>
#include <estm/detail/object/storage.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

// What one context's commits have replaced, oldest first. The context's holder adds to it without any
// read-modify-write, and the holder of `collector`, on any thread, takes from it.
class garbage_queue {
 public:
  struct item {
    stamp replaced;
    drop_function drop;
    handle* target;
    version* dead;
  };

  garbage_queue() = default;
  garbage_queue(const garbage_queue&) = delete;
  garbage_queue& operator=(const garbage_queue&) = delete;
  ~garbage_queue() = default;  // Contexts are never destroyed.

  void reserve(std::size_t count, pool& memory) {
    // One more than is needed, so that a chunk has a successor by the time it is full.
    while (capacity_ <= pushed_ + count) add_chunk(memory);
  }

  // There must be room reserved. The weight says how much the item hastens the next collection.
  void push(const item& garbage, std::size_t weight) noexcept {
    hasten(weight);
    *next_++ = garbage;
    ++pushed_;
    if (next_ == chunk_end_) [[unlikely]]
      move_to(tail_->next);
  }

  // Only for the context's holder.
  void hasten(std::size_t weight) noexcept { credit_ -= static_cast<std::ptrdiff_t>(weight); }

  // Every attempt weighs one, so that those which make no garbage also free it. Returns whether a collection is due.
  [[nodiscard]] bool count_attempt() noexcept { return --credit_ < 0; }
  [[nodiscard]] bool is_due_at_this_ending() const noexcept { return credit_ <= 0; }

  // After a collection. One that had to leave much is soon repeated, and then less and less soon.
  void start_period(bool left_much) noexcept {
    credit_ = left_much ? short_period_ : weight_per_collection;
    short_period_ = left_much ? std::min(2 * short_period_, weight_per_collection) : shortest_period;
  }

  // Release: pairs with the load in collect(), which so sees the items and the links between chunks.
  void publish() noexcept { published_.store(pushed_, std::memory_order_release); }

  // Destroys what was replaced up to `horizon`. The caller holds `collector`.
  void collect(stamp horizon, pool& memory) noexcept;

  // Asks collectors to take this queue too, until it has been empty. Release: see collect(). The load is only a hint.
  void leave_to_others() noexcept { left_to_others_.store(true, std::memory_order_release); }
  [[nodiscard]] bool is_left_to_others() const noexcept { return left_to_others_.load(std::memory_order_relaxed); }

  // Relaxed: a hint, unless the caller holds the context. The second count is read first, so that it is not the
  // greater.
  [[nodiscard]] std::uint64_t size() const noexcept {
    const std::uint64_t taken = popped_.get();
    return std::max(published_.load(std::memory_order_relaxed), taken) - taken;
  }

  spin_flag collector;

 private:
  static constexpr std::size_t chunk_size = 31;
  static constexpr std::ptrdiff_t weight_per_collection = 2048;
  static constexpr std::ptrdiff_t shortest_period = 64;

  struct chunk {
    std::array<item, chunk_size> items;
    chunk* next = nullptr;
  };

  [[gnu::noinline]] void add_chunk(pool& memory);

  void move_to(chunk* empty) noexcept {
    tail_ = empty;
    next_ = empty->items.data();
    chunk_end_ = next_ + chunk_size;
  }

  std::ptrdiff_t credit_ = weight_per_collection;
  std::ptrdiff_t short_period_ = shortest_period;
  chunk* head_ = nullptr;
  chunk* tail_ = nullptr;
  chunk* last_ = nullptr;
  item* next_ = nullptr;
  item* chunk_end_ = nullptr;
  std::uint64_t capacity_ = 0;  // Like the counts below, since the queue began.
  std::uint64_t pushed_ = 0;
  event_count popped_;
  atomic<std::uint64_t> published_{0};
  atomic<bool> left_to_others_{false};
};

}  // namespace estm::detail
