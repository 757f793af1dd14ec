// The sleep of retry.
//
// A sleeper enters a table under the address of each object that it read, checks that none has changed, ends its
// attempt and sleeps. A commit publishes first and looks in the table afterwards, so either the sleeper sees the change
// or the commit sees the sleeper. The table holds addresses alone: a sleeper keeps no object alive, and at worst is
// woken in vain by a new object at an old address.
//
// Those who await() an object sleep in a *line*, and a commit wakes only the first. That one owes the next a wake-up,
// and passes it on however its next attempt ends, unless it finds that it must await the same object again. So while
// there is something for the line, one of it is awake. A sleeper runs no user code while it is in a line.
//
// Suspended blocks have lines of their own, one for each event loop. The thread that has to run one may be in another
// line, or its loop may have been stopped.

#include "sleepers.hpp"

#include <estm/detail/attempt/token.hpp>
#include <estm/detail/waiting/wait_limit.hpp>

#include "../extensions/item_log.hpp"
#include "../memory/reclaimer.hpp"
#include "blocking.hpp"
#include "suspension.hpp"

#include <boost/intrusive/set.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <mutex>
#include <new>
#include <ranges>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

namespace estm::detail {

namespace intrusive = boost::intrusive;

enum class stance : std::uint8_t {
  listening,  // Every commit to the object wakes it.
  suspended,  // In the line of those that have no thread.
  in_line,
  aside,  // It has left the line to run user code, and is called only if nobody is in it.
};

struct interest_key {
  friend auto operator<=>(const interest_key&, const interest_key&) = default;

  const void* target;
  stance how;
  const void* loop = nullptr;  // Of one that is suspended.
};

struct interest : intrusive::set_base_hook<intrusive::link_mode<intrusive::normal_link>> {
  interest_key key;
  sleeper* owner = nullptr;
  bool was_called = false;  // It has been woken from its line, and is out of the table.
};

namespace {

struct key_of_interest {
  using type = interest_key;
  const type& operator()(const interest& each) const noexcept { return each.key; }
};

struct alignas(cache_line) bucket {
  // Lets a commit pass an empty bucket without writing to it. Seq_cst, for the same reason as the group's count.
  atomic<std::size_t> size{0};
  short_lock lock;
  intrusive::multiset<interest, intrusive::key_of_value<key_of_interest>, intrusive::constant_time_size<false>>
      interests;
};

bucket& bucket_of(const void* target) {
  constexpr int bits = 9;
  // Never destroyed, so that it works after main.
  static auto* const table = new std::array<bucket, std::size_t{1} << bits>;
  return (*table)[hash_address(target, bits)];
}

// A var that was set has not been read, but a sleeper waits on it all the same.
bool may_be_blind(const write& entry) noexcept { return entry.base != nullptr && !entry.type->has_parts; }

template <std::invocable<const void*> Action>
void for_each_address_read(const context& attempt, Action act) {
  for (const observation& each : attempt.lines) act(each.target);
  for (const observation& each : attempt.reads) act(each.target);
  for (const observation& each : attempt.predicates.watches()) act(each.target);
  for (const write& each : attempt.writes) {
    if (may_be_blind(each)) act(each.target);
  }
  if (const item_log* items = attempt.extensions.items()) {
    for (const auto& each : items->items()) {
      if (each->is_read()) act(each->address);
    }
  }
}

// The caller holds the bucket's lock.
void call_next_in_line(bucket& home, interest_key line) noexcept;

}  // namespace

// A transaction's place in the table. At first it only listens: every commit to what it read wakes it.
class sleeper {
 public:
  sleeper(const context& attempt, suspension* suspended)
      : group_(attempt.group), suspended_(suspended), awaited_count_(attempt.lines.size()) {
    interests_.reserve(attempt.lines.size() + attempt.reads.size() + attempt.predicates.watches().size());
    for_each_address_read(attempt,
                          [&](const void* target) { interests_.emplace_back().key = {target, stance::listening}; });
    std::ignore = bucket_of(nullptr);  // The last step that can throw.
    for (interest& each : interests_) enter(each);
    group_.sleepers.fetch_add(1);  // Seq_cst: see committer::run().
  }

  sleeper(const sleeper&) = delete;
  sleeper& operator=(const sleeper&) = delete;

  // Passes on a baton that was reserved and not accepted, and the wake-ups that it owes.
  ~sleeper() {
    if (leave()) group_.writer.unlock();
    for (const interest& each : awaited()) {
      if (!each.was_called) continue;
      bucket& home = bucket_of(each.key.target);
      const std::scoped_lock lock(home.lock);
      call_next_in_line(home, {each.key.target, line(), loop_});
    }
  }

  // From each of these two on, others may depend on this sleeper, so the thread runs user code only in step_aside().
  void join_lines() noexcept { std::ignore = take_stance(line()); }

  void join_lines_of(const void* loop) noexcept {
    loop_ = loop;
    join_lines();
  }

  void raise() noexcept { suspended_ != nullptr ? wake(*suspended_) : signal.raise(); }

  void ask_for_baton() noexcept {
    if (std::exchange(starving_, true)) return;
    wants_baton_.store(true);
    group_.starving.fetch_add(1);
  }

  // Lets others go first while it does `work`, which it skips if it has been chosen already.
  template <std::invocable Work>
  void step_aside(Work work) noexcept {
    if (starving_ && !wants_baton_.exchange(false)) return;
    if (is_in_line_ && !take_stance(stance::aside)) return;
    work();
    if (starving_) wants_baton_.store(true);
    if (is_in_line_) join_lines();
  }

  void reserve_baton() noexcept {
    if (!wants_baton_.exchange(false)) return;
    group_.writer.enqueue(ticket_);
    signal.raise();
  }

  // Returns true if the caller now holds the baton. Commits use a sleeper only under a bucket's lock, so none is still
  // doing so afterwards.
  [[nodiscard]] bool leave() noexcept {
    if (std::exchange(has_left_, true)) return false;
    group_.sleepers.fetch_sub(1);
    for (interest& each : interests_) {
      bucket& home = bucket_of(each.key.target);
      const std::scoped_lock lock(home.lock);
      if (each.was_called) continue;
      home.interests.erase(home.interests.iterator_to(each));
      home.size.fetch_sub(1);
    }
    if (!starving_) return false;
    group_.starving.fetch_sub(1);
    if (wants_baton_.load()) return false;
    group_.writer.await(ticket_);
    return true;
  }

  // After leave(): there is nothing for the lines of these objects, so they are owed no wake-up.
  void forgive(const read_log& awaited_again) noexcept {
    for (interest& each : awaited()) {
      each.was_called = each.was_called &&
                        std::ranges::find(awaited_again, each.key.target, &observation::target) == awaited_again.end();
    }
  }

  wake_signal signal;

 private:
  [[nodiscard]] stance line() const noexcept { return suspended_ != nullptr ? stance::suspended : stance::in_line; }
  std::span<interest> awaited() noexcept { return std::span(interests_).first(awaited_count_); }

  void enter(interest& entry) noexcept {
    entry.owner = this;
    bucket& home = bucket_of(entry.key.target);
    const std::scoped_lock lock(home.lock);
    home.interests.insert(entry);
    home.size.fetch_add(1);
  }

  // Returns false if it has been called.
  [[nodiscard]] bool take_stance(stance next) noexcept {
    is_in_line_ = true;
    return std::ranges::all_of(awaited(), [&](interest& each) {
      bucket& home = bucket_of(each.key.target);
      const std::scoped_lock lock(home.lock);
      if (each.was_called) return false;
      home.interests.erase(home.interests.iterator_to(each));
      each.key = {each.key.target, next, loop_};
      home.interests.insert(each);
      return true;
    });
  }

  group_state& group_;
  suspension* suspended_;
  const void* loop_ = nullptr;
  std::vector<interest> interests_;  // The awaited objects come first.
  std::size_t awaited_count_;
  bool is_in_line_ = false;
  bool has_left_ = false;
  bool starving_ = false;
  atomic<bool> wants_baton_{false};
  baton_ticket ticket_;
};

namespace {

void call_next_in_line(bucket& home, interest_key line) noexcept {
  const interest_key last = line.how == stance::in_line ? interest_key{line.target, stance::aside} : line;
  auto next = home.interests.lower_bound(line);
  for (bool is_served = false; !is_served && next != home.interests.end() && next->key <= last;) {
    interest& called = *next;
    next = home.interests.erase(next);
    home.size.fetch_sub(1);
    is_served = called.key == line;
    called.was_called = true;
    called.owner->raise();
  }
}

// Calls `act` with the locked bucket of the address, unless that is empty, and with the range of its listeners.
template <std::invocable<bucket&, std::ranges::subrange<decltype(bucket::interests)::iterator>> Action>
void with_listeners_on(const void* target, Action act) noexcept {
  bucket& home = bucket_of(target);
  if (home.size.load() == 0) return;
  const std::scoped_lock lock(home.lock);
  const auto [first, last] = home.interests.equal_range({target, stance::listening});
  act(home, std::ranges::subrange(first, last));
}

}  // namespace

void wake_sleepers_on(const void* target) noexcept {
  with_listeners_on(target, [&](bucket& home, auto listeners) {
    for (const interest& each : listeners) each.owner->raise();
    const interest_key of_threads{target, stance::in_line};
    for (auto next = listeners.end(); next != home.interests.end() && next->key < of_threads;) {
      const interest_key line = next->key;
      next = home.interests.upper_bound(line);
      call_next_in_line(home, line);
    }
    call_next_in_line(home, of_threads);
  });
}

void reserve_baton_for_sleepers_on(const void* target) noexcept {
  with_listeners_on(target, [](bucket& /*home*/, auto listeners) {
    for (const interest& each : listeners) each.owner->reserve_baton();
  });
}

void pass_on_wake_ups(sleeper* woken) noexcept { delete woken; }

void leave_table(sleeper& suspended) noexcept { std::ignore = suspended.leave(); }

namespace {

void check_may_wait(const context& attempt) {
  if (attempt.fortune == standing::unlogged && !attempt.holds_baton()) throw std::bad_alloc();
  if (attempt.kind == attempt_kind::irrevocable) {
    misuse("retry out of irrevocably, which runs exactly once; wait in a block before it");
  }
  if (!attempt.block.writable) fail_retry_in_read_only();
  bool has_read = attempt.wake_at != context::no_time;
  for_each_address_read(attempt, [&](const void* /*target*/) { has_read = true; });
  if (attempt.fortune < standing::lost && !has_read) {
    misuse("retry with nothing to wait on would sleep for ever; read the shared data that you are waiting for");
  }
}

// Whether all that the attempt read is as it saw it. Waits for commits in progress.
bool is_current(const context& attempt) noexcept {
  item_log* items = attempt.extensions.items();
  const auto is_on_top = [](const write& each) {
    return !may_be_blind(each) || observation{each.target, each.base}.is_current();
  };
  return std::ranges::all_of(attempt.writes, is_on_top) &&
         std::ranges::all_of(attempt.reads, &observation::is_current) &&
         std::ranges::all_of(attempt.awaited, &observation::is_current) &&
         std::ranges::all_of(attempt.predicates.watches(), &observation::is_current) &&
         (items == nullptr || items->check() == nullptr);
}

bool ends_without_user_code(const context& attempt) noexcept {
  return attempt.extensions.empty() && attempt.records.is_plain() && !attempt.garbage.is_due_at_this_ending() &&
         this_thread.owes == nullptr &&
         std::ranges::none_of(attempt.writes, [](const write& each) { return each.type->has_destructor; });
}

// Returns false if the limit was reached. A thread that really goes to sleep frees what it can first, since nobody else
// may be left to do so.
bool sleep(sleeper& waiting, wait_limit* limit, deadline until, group_state& group) {
  // The blocks of other groups around this one may not end for a long time.
  for (const token* each = this_thread.block; each != nullptr; each = each->enclosing_block()) {
    pass_on_wake_ups(std::exchange(each->attempt()->woken, nullptr));
  }
  if (this_thread.last_due != nullptr) waiting.step_aside(&post_due_blocks_now);
  if (waiting.signal.spin(limit != nullptr || until != never)) return limit == nullptr || !limit->is_reached();
  if (garbage_in(group) != 0) waiting.step_aside([&] { collect_all(group, patience::brief); });
  if (limit != nullptr) return limit->wait(waiting.signal, until);
  std::ignore = waiting.signal.sleep_until(until);
  return true;
}

wait_plan end_and_listen(context& attempt, wait_limit* limit, bool starving, suspension* suspended) {
  const deadline until = attempt.wake_at != context::no_time ? deadline(deadline::duration(attempt.wake_at)) : never;
  finished_sleep waiting;
  bool out_of_time = false;
  try {
    check_may_wait(attempt);
    out_of_time = limit != nullptr && limit->is_reached();
    if (attempt.fortune < standing::lost && !out_of_time) waiting.reset(new sleeper(attempt, suspended));
  } catch (...) {
    end_quietly(attempt, ending::cancelled);
    throw;
  }
  const bool logged = attempt.fortune != standing::unlogged;
  const bool unchanged = waiting && is_current(attempt);
  if (unchanged && attempt.woken != nullptr) attempt.woken->forgive(attempt.lines);
  // Asking before the attempt ends, and so before it passes the baton on, leaves no gap for another writer.
  if (starving && unchanged && ends_without_user_code(attempt)) waiting->ask_for_baton();
  end_attempt(attempt, ending::retried);
  if (!unchanged) waiting.reset();
  return {std::move(waiting),
          out_of_time ? awakening::limit_reached
          : logged    ? awakening::changed
                      : awakening::needs_log,
          until};
}

}  // namespace

wait_plan end_and_suspend(context& attempt, suspension& waiting, const void* loop) {
  wait_plan plan = end_and_listen(attempt, nullptr, false, &waiting);
  if (plan.waiting) plan.waiting->join_lines_of(loop);
  return plan;
}

awakening end_and_wait(context& attempt, wait_limit* limit, bool starving, finished_sleep* slept) {
  group_state& group = attempt.group;
  auto [waiting, at_once, until] = end_and_listen(attempt, limit, starving, nullptr);
  if (!waiting) return at_once;
  if (starving) {
    waiting->ask_for_baton();
  } else if (slept != nullptr) {
    waiting->join_lines();
  }
  if (!sleep(*waiting, limit, until, group)) return awakening::limit_reached;
  const bool granted = waiting->leave();
  if (slept != nullptr) *slept = std::move(waiting);
  return granted ? awakening::granted : awakening::changed;
}

}  // namespace estm::detail
