#pragma once

#include <estm/detail/diagnosis/event_count.hpp>
#include <estm/detail/memory/pool.hpp>
#include <estm/detail/object/clock.hpp>
#include <estm/detail/object/storage.hpp>
#include <estm/detail/waiting/spin_flag.hpp>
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

  garbage_queue();
  garbage_queue(const garbage_queue&) = delete;
  garbage_queue& operator=(const garbage_queue&) = delete;
  ~garbage_queue() = default;  // Contexts are never destroyed.

  void reserve(std::size_t count, pool& memory) {
    // One more than is needed, so that a chunk has a successor by the time it is full.
    while (capacity_ <= pushed_ + count) add_chunk(memory);
  }

  // There must be room reserved.
  void push(const item& garbage) noexcept {
    const std::uint64_t count = pushed_++;
    tail_->items[count % chunk_size] = garbage;
    if (count % chunk_size == chunk_size - 1) tail_ = tail_->next;
  }

  // Release: pairs with the load in collect(), which so sees the items and the links between chunks.
  void publish() noexcept { published_.store(pushed_, std::memory_order_release); }

  // Destroys what was replaced up to `horizon`, and returns whether a backlog remains: a great many items, or any that
  // the last collection also had to leave. The caller holds `collector`.
  bool collect(stamp horizon, pool& memory) noexcept;

  // Relaxed: a statistic. The second count is read first, so that it is not the greater.
  [[nodiscard]] std::uint64_t size() const noexcept {
    const std::uint64_t taken = popped_.get();
    return std::max(published_.load(std::memory_order_relaxed), taken) - taken;
  }

  // Only synchronize() ever waits for it, and not from inside a destructor.
  spin_flag collector;

 private:
  static constexpr std::size_t chunk_size = 16;

  struct chunk {
    std::array<item, chunk_size> items;
    chunk* next = nullptr;
  };

  [[gnu::noinline]] void add_chunk(pool& memory);

  chunk* head_;
  chunk* tail_;
  chunk* last_;
  std::uint64_t capacity_ = chunk_size;  // Like the counts below, since the queue began.
  std::uint64_t pushed_ = 0;
  std::uint64_t last_available_ = 0;
  event_count popped_;
  atomic<std::uint64_t> published_{0};
};

}  // namespace estm::detail
