// What is behind estm::snapshot: a pin that belongs to no attempt, and the time that it protects.

#include <estm/snapshot.hpp>

#include "../protocols/seam.hpp"
#include "reclaimer.hpp"

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <utility>
#include <vector>

namespace estm::detail {

struct past_view : snapshot {
  past_view* next = nullptr;
};

class held_state {
 public:
  // As for an attempt, the clock is read after the pin is set. It is moved, since some commits do not move it.
  explicit held_state(group_state& group) : pinned(group.contexts.take(group)), time(group.clock.advance().time) {}
  ~held_state() {
    while (spare_views != nullptr) delete std::exchange(spare_views, spare_views->next);
    pinned.pin.release();
  }

  context& pinned;
  const stamp time;
  held_state* next = nullptr;
  held_state** link = nullptr;  // What points to it.

  // The library cannot see which thread owns the snapshot, so it suspects all that have touched it.
  spin_flag lock;
  std::uint64_t holder = thread_serial();
  std::vector<std::uint64_t> readers;  // Sorted.
  past_view* spare_views = nullptr;    // Owned, and under the lock too. As many as there have been reads at once.
};

namespace {

// Constant-initialized and never destroyed, so that they work outside main.
constinit spin_flag held_states_lock;
constinit held_state* held_states = nullptr;

}  // namespace

state_holder hold_state(group_state& group) {
  check_library(group);
  // Under the others, a commit waits for older readers or may take its place before them.
  if (group.rules != nullptr && !moves_snapshot(group.rules->usual_kind())) {
    misuse("this protocol offers no snapshot that lasts; use read_only, or protocol::multiversion");
  }
  state_holder made(new held_state(group));
  const std::scoped_lock lock(held_states_lock);
  made->next = std::exchange(*(made->link = &held_states), made.get());
  if (made->next != nullptr) made->next->link = &made->next;
  return made;
}

void state_releaser::operator()(held_state* held) const noexcept {
  const std::unique_ptr<held_state> owned(held);
  const std::scoped_lock lock(held_states_lock);
  *held->link = held->next;
  if (held->next != nullptr) held->next->link = held->link;
}

void note_new_holder(held_state* held) noexcept {
  if (held == nullptr) return;
  const std::scoped_lock lock(held->lock);
  held->holder = thread_serial();
  held->readers.clear();
}

group_state& note_reader(held_state* held) {
  if (held == nullptr) misuse("a snapshot was read after a move; read the one that it was moved to");
  const std::scoped_lock lock(held->lock);
  const auto at = std::ranges::lower_bound(held->readers, thread_serial());
  if (at == held->readers.end() || *at != thread_serial()) held->readers.insert(at, thread_serial());
  return held->pinned.group;
}

visit_to_the_past::visit_to_the_past(held_state& held, context& attempt) : held_(held), attempt_(attempt) {
  const std::scoped_lock lock(held.lock);
  if (held.spare_views == nullptr) (held.spare_views = new past_view)->take(held.time, attempt.group.id);
  borrowed_ = std::exchange(held.spare_views, held.spare_views->next);
  attempt.view.exchange(*borrowed_);
}

visit_to_the_past::~visit_to_the_past() {
  attempt_.view.exchange(*borrowed_);
  const std::scoped_lock lock(held_.lock);
  borrowed_->next = std::exchange(held_.spare_views, borrowed_);
}

bool thread_may_hold_snapshot(const group_state& group) noexcept {
  if (this_thread.serial == 0) return false;
  const std::scoped_lock lock(held_states_lock);
  for (held_state* each = held_states; each != nullptr; each = each->next) {
    const std::scoped_lock its_lock(each->lock);
    const bool is_touched =
        each->holder == this_thread.serial || std::ranges::binary_search(each->readers, this_thread.serial);
    if (is_touched && &each->pinned.group == &group) return true;
  }
  return false;
}

}  // namespace estm::detail
