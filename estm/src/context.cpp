// Taking a context and leaving it clean.

#include <estm/detail/context.hpp>

#include "reclaimer.hpp"

#include <string>

namespace estm::detail {

constinit thread_local thread_state this_thread;

void misuse(const char* message) { throw usage_error(std::string("estm: ") + message); }

void context::fail_destroyed() {
  misuse("the object was destroyed or erased; drop its handle and its iterators when you remove it");
}

void context::fail_other_group() {
  misuse("the data belongs to another transaction_group; use a transaction of the group that it was made in");
}

context::context(group_state& group) : group_(&group) { memory.open(); }

context& context::pin_another(group_state& group) {
  // Seq_cst here and below: a collector that misses a new context must also precede its pin.
  context* first = group.contexts.load();
  for (context* each = first; each != nullptr; each = each->next_) {
    // Relaxed: only spares a write to the line of a context that is in use.
    if (each->pin_.load(std::memory_order_relaxed) == idle && each->try_pin()) return *each;
  }
  auto* made = new context(group);
  do {
    made->next_ = first;
    made->number_ = first != nullptr ? first->number_ + 1 : 0;
  } while (!group.contexts.compare_exchange_strong(first, made));
  made->author_ = made->number_ < author_bits ? made->number_ + 1 : 0;
  made->pin_.store(group.clock.now());
  return *made;
}

void context::mark_hand_started() noexcept {
  static constinit std::atomic<std::uint64_t> serials{0};
  // Relaxed on both: the serial need only be unique, and only the thread that it names acts on finding it.
  if (this_thread.serial == 0) this_thread.serial = serials.fetch_add(1, std::memory_order_relaxed) + 1;
  starter_.store(this_thread.serial, std::memory_order_relaxed);
  untidy_ = true;
}

void context::destroy(handle& target, const object_type& type) {
  write* entry = prepare_write(target);
  const bool written = entry != nullptr && entry->action == intent::write;
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the base is retired through this pointer.
  auto* base = written ? entry->base : const_cast<version*>(read_committed(target));
  if (entry == nullptr) {
    writes.add({&target, &type, base, nullptr, intent::destroy, false}, memory);
    return;
  }
  if (writes.needs_saving(*entry)) writes.save(*entry, nullptr, memory);
  entry->base = base;
  entry->action = intent::destroy;
}

void context::tidy_up() noexcept {
  if (untidy_) {
    reads_.reset();
    predicates_.reset();
    watches_.reset();
    revalidated_ = 0;
    log_failed_ = false;
    starter_.store(0, std::memory_order_relaxed);  // Relaxed: see mark_hand_started().
    untidy_ = false;
  }
  // The attempt is over, and the destructors to come must not hold anyone's garbage back. Release: as in end().
  pin_.store(held, std::memory_order_release);
  if (!writes.empty()) writes.discard(memory);
  if (debt_ >= collection_debt) {
    debt_ = 0;
    reclaimer(*group_, memory).collect_after(*this);
  }
}

}  // namespace estm::detail
