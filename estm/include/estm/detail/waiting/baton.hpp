#pragma once

#include <estm/detail/waiting/sync.hpp>

#include <cstddef>
#include <cstdint>

namespace estm::detail {

struct baton_ticket;

// The right to be a group's only writer, handed on in the order of asking. A block takes it after too many conflicts,
// and irrevocably() takes it at once.
class baton {
 public:
  // Zero if nobody holds the baton, and otherwise a number that is new with each holder. Seq_cst: a commit locks its
  // heads and then looks here, and a holder sets this and then loads heads. The commit gives way, or is seen.
  [[nodiscard]] std::uint64_t turn() const noexcept { return turn_.load(); }

  // Whether the calling thread is the holder, and so would wait for itself.
  [[nodiscard]] bool is_mine() const noexcept;

  [[nodiscard]] std::size_t waiting() noexcept;

  void lock() noexcept;

  // lock() in two steps, the first of which another thread may do.
  void enqueue(baton_ticket& ticket) noexcept;
  void await(baton_ticket& ticket) noexcept;

  // Passes it to the next in the queue.
  void unlock() noexcept;

 private:
  atomic<std::uint64_t> turn_{0};
  atomic<std::uint64_t> holder_{0};  // A thread's serial.
  spin_flag lock_;
  std::uint64_t turns_ = 0;
  baton_ticket* first_ = nullptr;
  baton_ticket* last_ = nullptr;
};

}  // namespace estm::detail
