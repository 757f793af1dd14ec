// Taking a context and leaving it clean.

#include <estm/detail/context.hpp>

#include "conflict_profile.hpp"
#include "protocols/protocol_rules.hpp"
#include "reclaimer.hpp"

#include <algorithm>
#include <new>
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

std::uint64_t thread_serial() noexcept {
  static constinit std::atomic<std::uint64_t> serials{0};
  // Relaxed: it need only be unique.
  if (this_thread.serial == 0) this_thread.serial = serials.fetch_add(1, std::memory_order_relaxed) + 1;
  return this_thread.serial;
}

context& context::begin_specially(group_state& group, start_mode mode, const std::source_location& site) {
  const bool escalates = mode == start_mode::priority || mode == start_mode::granted;
  if (group.rules != nullptr) mode = group.rules->admit(mode);
  const bool exclusive = mode >= start_mode::exclusive;
  if (exclusive && mode != start_mode::granted) {
    if (group.writer.is_mine()) {
      misuse("a second writer on one thread would wait for the first for ever; end the first, or nest in it");
    }
    group.writer.take();
  }

  context* attempt = nullptr;
  try {
    attempt = &begin_plainly(group, mode);
  } catch (...) {
    if (exclusive) group.writer.pass();
    throw;
  }
  attempt->untidy_ = true;
  if (escalates && group.chosen != protocol::pessimistic) attempt->count_escalation();
  if (exclusive) {
    // Commits that were under way are waited for at their locks, and no other can follow.
    attempt->snapshot_ = std::numeric_limits<stamp>::max();
    attempt->logging_ = mode != start_mode::irrevocable;
    attempt->writes.postpones_destructors = true;
    attempt->sees_newest_.store(true);
  }

  const conflict_profile* profile = group.profile.load();
  if (profile != nullptr && profile->on.load(std::memory_order_relaxed) && attempt->logging_) {
    attempt->profile_ = new (std::nothrow) attempt_profile{site, {}};
    if (attempt->profile_ != nullptr) attempt->plain_group_ = 0;
  }
  return *attempt;
}

void context::mark_hand_started() noexcept {
  starter_.store(thread_serial(), std::memory_order_relaxed);  // Relaxed: only the thread named acts on its name.
  untidy_ = true;
}

void context::note_subject(const handle& target) noexcept try {
  if (profile_ != nullptr) profile_->subjects.try_emplace(&target, subject);
} catch (const std::bad_alloc&) {
  // The object is then reported by its own address.
}

void context::lose_over(const handle* object) noexcept {
  if (std::exchange(lost_, true) || profile_ == nullptr) return;
  const auto known = profile_->subjects.find(object);
  lost_over_ = known != profile_->subjects.end() ? known->second : object;
}

void context::undo_level(const level& outer) noexcept {
  hooks_.undo_from(outer.first_hook);
  writes.undo(outer.writes, memory);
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

bool context::ends_without_user_code() noexcept {
  return hooks_.size() == 0 &&
         std::ranges::none_of(writes, [](const write& each) { return each.type->has_destructor; });
}

void context::give_up_baton() noexcept {
  if (!holds_baton()) return;
  mode_ = start_mode::exact;
  group_->writer.pass();
}

void context::tidy_up(ending how) noexcept {
  if (profile_ != nullptr) {
    if (how == ending::lost) group_->profile.load()->record(profile_->site, lost_over_);
    delete std::exchange(profile_, nullptr);
    lost_over_ = nullptr;
  }
  reads_.reset();
  predicates_.reset();
  watches_.reset();
  revalidated_ = 0;
  log_failed_ = false;
  writes.postpones_destructors = false;
  sees_newest_.store(false, std::memory_order_relaxed);  // Relaxed: the pin's release publishes it.
  starter_.store(0, std::memory_order_relaxed);          // Relaxed: see mark_hand_started().
  untidy_ = false;
}

void context::end_slowly(ending how) {
  // The attempt is over, and the destructors to come must not hold anyone's garbage back. Release: as in release().
  pin_.store(held, std::memory_order_release);
  give_up_baton();
  if (untidy_) tidy_up(how);
  if (!writes.empty()) writes.discard(memory);
  if (std::exchange(published_, false) && group_->rules != nullptr) group_->rules->after_writing(*group_);
  // A sleeper leaves the collecting to others.
  if (debt_ >= collection_debt && how != ending::retried) {
    debt_ = 0;
    reclaimer(*group_, memory).collect_after(*this);
  }
  hook_list due = std::exchange(hooks_, {});
  release();
  if (due.size() != 0) due.run(how == ending::committed);
}

void context::end_quietly(ending how) noexcept try { end(how); } catch (...) {
  // The exception that ended the attempt is the first, and only the first is passed on.
}

statistics context::sum_statistics(const group_state& group) noexcept {
  statistics sum;
  for (const context* each = group.contexts.load(); each != nullptr; each = each->next_) {
    const auto ended = [&](ending how) { return each->endings_[static_cast<std::size_t>(how)].get(); };
    sum.commits += ended(ending::committed);
    sum.aborts += ended(ending::lost);
    sum.waits += ended(ending::retried);
    sum.cancellations += ended(ending::cancelled);
    sum.escalations += each->escalations_.get();
    sum.slot_hits += each->slot_hits_.get();
    sum.slot_misses += each->slot_misses_.get();
    sum.garbage_pending += each->garbage_.size();
  }
  return sum;
}

void context::reset_all(group_state& group) noexcept {
  for (context* each = group.contexts.load(); each != nullptr; each = each->next_) {
    if (!each->try_pin()) continue;
    each->memory.trim();
    for (event_count& count : each->endings_) count.set(0);
    for (event_count* count : {&each->escalations_, &each->slot_hits_, &each->slot_misses_}) count->set(0);
    each->debt_ = 0;
    each->release();
  }
}

}  // namespace estm::detail
