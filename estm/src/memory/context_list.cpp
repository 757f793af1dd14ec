#include <estm/detail/memory/context_list.hpp>

#include "../protocols/seam.hpp"

#include <mutex>
#include <utility>

namespace estm::detail {

context& context_list::take(group_state& group) {
  for (context* each = first(); each != nullptr; each = each->link.next.load()) {
    if (each->pin.looks_idle() && each->pin.try_take(group.clock)) return *each;
  }
  const std::scoped_lock lock(lock_);
  context* joining = shelved_;
  if (joining != nullptr) {
    shelved_ = joining->link.next_shelved;
  } else {
    joining = new context(group);
    context* const before = joining->link.made_before = newest();
    joining->link.number = before != nullptr ? before->link.number + 1 : 0;
    newest_.store(joining);
  }
  joining->link.next.store(first());
  first_.store(joining);
  in_use_.fetch_add(1, std::memory_order_relaxed);
  joining->pin.set(group.clock);
  return *joining;
}

void context_list::shelve_unused() noexcept {
  const std::unique_lock lock(lock_, std::try_to_lock);
  for (atomic<context*>* to = &first_; context* each = lock ? to->load() : nullptr;) {
    const bool is_taken = each->link.number >= core_count() && each->link.is_unused(each->counts.endings()) &&
                          each->pin.try_take(each->group.clock);
    if (!is_taken || each->garbage.size() != 0) {
      if (is_taken) each->pin.release();
      to = &each->link.next;
      continue;
    }
    each->pin.lift();
    each->memory.trim();
    to->store(each->link.next.load());
    each->link.next_shelved = std::exchange(shelved_, each);
    in_use_.fetch_sub(1, std::memory_order_relaxed);
  }
}

void context_list::reset() noexcept {
  const auto reset_one = [](context& unused) {
    unused.memory.trim();
    unused.counts.reset();
    unused.link.endings_at_visit.set(unused.link.endings_at_collection = 0);
    unused.garbage.start_period(false);
    delete std::exchange(unused.session, nullptr);
  };
  const std::scoped_lock lock(lock_);
  for (context* each = shelved_; each != nullptr; each = each->link.next_shelved) reset_one(*each);
  for (context* each = first(); each != nullptr; each = each->link.next.load()) {
    if (!each->pin.try_take(each->group.clock)) continue;
    reset_one(*each);
    each->pin.release();
  }
}

}  // namespace estm::detail
