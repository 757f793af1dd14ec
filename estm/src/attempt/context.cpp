// Taking a context and leaving it clean.

#include <estm/detail/attempt/context.hpp>
#include <estm/detail/extensions/item_log.hpp>
#include <estm/detail/meaning/drafts.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "../memory/reclaimer.hpp"
#include "../protocols/protocol_rules.hpp"

#include <algorithm>
#include <memory>
#include <new>
#include <string>
#include <vector>

namespace estm::detail {

constinit thread_local thread_state this_thread;

void misuse(const char* message) { throw usage_error(std::string("estm: ") + message); }

void context::fail_other_group() {
  misuse("the data belongs to another transaction_group; use a transaction of the group that it was made in");
}

context::context(group_state& group) : group_(&group) { memory.open(); }

context& context::pin_another(group_state& group) {
  // Seq_cst here and below: a collector that misses a new context must also precede its pin.
  context* first = group.contexts.load();
  for (context* each = first; each != nullptr; each = each->next_) {
    // Relaxed: only spares a write to the line of a context that is in use.
    if (each->pin_.load(std::memory_order_relaxed) == idle && each->try_pin(group)) return *each;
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

context& context::begin_specially(group_state& group, start_mode mode, std::source_location site) {
  // Relaxed: see group_state::special.
  if (mode < start_mode::exclusive && !group.special.load(std::memory_order_relaxed)) return begin_plainly(group, mode);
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
  if (escalates && group.chosen != protocol::pessimistic) attempt->escalations_.increment();
  try {
    attempt->adapt_to(mode, site);
  } catch (...) {
    attempt->end_quietly(ending::cancelled);
    throw;
  }
  return *attempt;
}

void context::adapt_to(start_mode mode, std::source_location site) {
  untidy_ = true;
  if (holds_baton()) {
    // Commits that were under way are waited for at their locks, and no other can follow.
    snapshot_ = always_newest;
    logging_ = mode != start_mode::irrevocable;
    semantic_ = false;
    writes.postpones_destructors = true;
    sees_newest_.store(true);
  }

  // Relaxed: see conflict_profile::on.
  const conflict_profile* profile = group_->profile.load();
  if (profile != nullptr && profile->on.load(std::memory_order_relaxed) && logging_) {
    profile_ = new attempt_profile{site, {}};
    plain_group_ = 0;
  }

  if (group_->rules != nullptr && session_ == nullptr) session_ = group_->rules->open_session().release();
  if (session_ == nullptr) return;
  plain_group_ = 0;
  ordered_ = group_->rules->orders_reads();
  semantic_ = semantic_ && !ordered_;
  session_->begin(*this);
}

void context::mark_hand_started() noexcept {
  starter_.store(thread_serial(), std::memory_order_relaxed);  // Relaxed: only the thread named acts on its name.
  untidy_ = true;
}

void context::add_hook(hook_list::when condition, task<void> action) {
  untidy_ = true;
  hooks_.add(extras_++, condition, std::move(action));
}

std::size_t context::add_undo_step(task<void> step) {
  items().add_undo_step(extras_, std::move(step));
  return ++extras_;
}

item_log& context::items() {
  if (items_ != nullptr) return *items_;
  if (mode_ == start_mode::read_only) {
    misuse("read_only cannot use a datatype or a last participant, which keep no old versions; use atomically");
  }
  if (ordered_) {
    misuse("datatypes and last participants need commit order; use protocol::multiversion, pessimistic or norec");
  }
  untidy_ = true;
  items_ = new item_log;
  return *items_;
}

void context::undo_level(const level& outer) noexcept {
  hooks_.undo_from(first_extra_);
  if (items_ != nullptr) items_->undo_from(first_extra_);
  first_extra_ = outer.first_extra;
  if (draft_.operations.size() != outer.first_operation) {
    draft_.withdraw_from(outer.first_operation);
    untidy_ = true;
  }
  writes.undo(outer.writes, memory);
}

void context::destroy(handle& target, const object_type& type) {
  write* entry = prepare_write(target);
  const bool written = entry != nullptr && entry->action == intent::write;
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the base is retired through this pointer.
  auto* base = written ? entry->base : const_cast<version*>(read_committed(target));
  if (entry == nullptr) entry = &writes.add(target, type, base, nullptr, intent::none, memory);
  entry->base = base;
  writes.destroy(*entry, memory);
}

bool context::ends_without_user_code() noexcept {
  return hooks_.size() == 0 && items_ == nullptr && !predicates_.records.has_destructors() &&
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
  if (predicates_.watches.capacity() > 4 * predicate_log::first_review) predicates_.watches = std::vector<watch>();
  if (draft_.operations.capacity() > predicate_log::first_review) draft_.operations = std::vector<deferred*>();
  predicates_.next_review = predicate_log::first_review;
  extras_ = 0;
  revalidated_ = 0;
  log_failed_ = false;
  writes.postpones_destructors = false;
  sees_newest_.store(false, std::memory_order_relaxed);  // Relaxed: the pin's release publishes it.
  starter_.store(0, std::memory_order_relaxed);          // Relaxed: see mark_hand_started().
  untidy_ = false;
}

namespace {

// Offers the core once, and again while an attempt lags, so that its thread's turn comes before more garbage is made.
// An attempt that outlasts that is a long one, and is not waited for again.
void yield_to_stragglers(group_state& group) noexcept {
  constexpr int patience = 16;
  static constinit thread_local stamp outlasted = 0;
  stamp oldest = 0;
  for (int offers = 0; offers != patience; ++offers) {
    backoff::yield();
    oldest = reclaimer(group, unpooled).horizon();
    if (oldest == outlasted || oldest + (2 * tick) >= group.clock.now()) return;
  }
  outlasted = oldest;
}

}  // namespace

// A thread that loses its core inside an attempt holds all garbage back until its next turn. So once a group has had
// more attempts at a time than there are cores, its threads offer their cores here, between attempts. On coming back
// each takes the context that belongs with its core, whose memory is still in the cache.
void context::make_way_if_crowded(group_state& group) noexcept {
  context* each = group.contexts.load();
  if (each->number_ < core_count()) return;
  yield_to_stragglers(group);
  for (const std::size_t core = current_core(); each->number_ > core;) each = each->next_;
  last_context(group) = each;
}

void context::end_slowly(ending how) {
  // Before the pin goes, so that synchronize() waits for the datatypes' last callbacks.
  const std::unique_ptr<item_log> items(std::exchange(items_, nullptr));
  if (items != nullptr) items->finish(how == ending::committed);
  if (session_ != nullptr) session_->end(*this, how == ending::committed);

  // The attempt is over, and the destructors to come must not hold anyone's garbage back. Release: as in release().
  pin_.store(held, std::memory_order_release);
  give_up_baton();
  drafts::discard(*this);
  draft_.forget_operations();
  draft_.lags = false;
  draft_.records.clear();
  met_later_ = 0;
  if (untidy_) tidy_up(how);
  predicates_.records.clear();
  writes.discard(memory);
  if (std::exchange(published_, false) && group_->rules != nullptr) group_->rules->after_writing(*group_);
  // A sleeper leaves the collecting to others.
  const bool collects = debt_ >= collection_debt && how != ending::retried;
  if (collects) {
    debt_ = 0;
    reclaimer(*group_, memory).collect_after(*this);
  }
  hook_list due = std::exchange(hooks_, {});
  const bool makes_way = collects && ++collections_ % 2 == 0;
  group_state& group = *group_;
  release();
  if (makes_way) make_way_if_crowded(group);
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
    if (!each->try_pin(group)) continue;
    each->memory.trim();
    for (event_count& count : each->endings_) count.set(0);
    for (event_count* count : {&each->escalations_, &each->slot_hits_, &each->slot_misses_}) count->set(0);
    each->debt_ = 0;
    each->ordered_ = false;
    delete std::exchange(each->session_, nullptr);
    each->release();
  }
}

}  // namespace estm::detail
