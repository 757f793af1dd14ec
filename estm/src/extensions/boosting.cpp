// An item's `seen` is what the transaction has added to the lock's state: one reader, or the writer.

#include <estm/boosting.hpp>

namespace estm {

void two_phase_locks::lock_shared(transaction& tx, two_phase_lock& which) const {
  item& held = item_for(tx, &which);
  if (!held.seen) acquire(tx, held, two_phase_lock::one_reader);
  include(tx, which.written_);
}

void two_phase_locks::lock(transaction& tx, two_phase_lock& which) {
  item& held = item_for(tx, &which);
  // First, since it refuses a read_only block. If the lock then cannot be had, the attempt is doomed.
  edit(tx, held);
  if (held.seen != two_phase_lock::writer) acquire(tx, held, two_phase_lock::writer);
  include(tx, which.written_);
}

void two_phase_locks::acquire(transaction& tx, item& held, std::uint32_t mode) const {
  constexpr unsigned patience = 10;
  auto& state = held.key()->state_;
  const std::uint32_t mine = held.seen.value_or(0);
  const bool insists = has_priority(tx);
  detail::backoff wait;
  for (unsigned tries = 0;; ++tries) {
    // Relaxed: only a guess, as is the flag below.
    std::uint32_t found = state.load(std::memory_order_relaxed);
    const std::uint32_t others = (insists ? found & ~two_phase_lock::wanted : found) - mine;
    const bool is_free = mode == two_phase_lock::writer ? others == 0 : others % two_phase_lock::one_reader == 0;
    // Acquire: pairs with clean_up().
    if (is_free && state.compare_exchange_strong(found, others + mode, std::memory_order_acquire)) break;
    if (is_free) continue;
    if (insists) {
      state.fetch_or(two_phase_lock::wanted, std::memory_order_relaxed);
    } else if (tries >= patience) {
      give_up(tx);
    }
    wait.pause();
  }
  held.seen = mode;
}

void two_phase_locks::install(item& held, commit_time time) noexcept { held.key()->written_ = time; }

void two_phase_locks::clean_up(item& held, bool /*committed*/) noexcept {
  // Release: the next holder sees the container as this one left it.
  if (held.seen) held.key()->state_.fetch_sub(*held.seen, std::memory_order_release);
}

}  // namespace estm
