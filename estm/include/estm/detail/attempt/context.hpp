#pragma once

#include <estm/detail/attempt/group_state.hpp>
#include <estm/detail/attempt/kind.hpp>
#include <estm/detail/attempt/read_log.hpp>
#include <estm/detail/attempt/thread_state.hpp>
#include <estm/detail/attempt/write_log.hpp>
#include <estm/detail/diagnosis/event_count.hpp>
#include <estm/detail/extensions/hook_list.hpp>
#include <estm/detail/meaning/draft_log.hpp>
#include <estm/detail/meaning/predicate_log.hpp>
#include <estm/detail/memory/garbage_queue.hpp>
#include <estm/detail/memory/pool.hpp>
#include <estm/detail/object/clock.hpp>
#include <estm/detail/object/handle.hpp>
#include <estm/detail/waiting/sync.hpp>
#include <estm/exceptions.hpp>
#include <estm/statistics.hpp>

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <source_location>
#include <utility>

namespace estm::detail {

class item_log;
class protocol_session;
class wait_limit;
struct attempt_profile;

enum class ending : std::uint8_t { committed, lost, retried, cancelled };

// How the sleep of retry ended.
enum class awakening : std::uint8_t {
  changed,        // Something read has changed.
  granted,        // As changed, and the baton came with it.
  needs_log,      // The attempt kept too little of its reads to sleep on, and must run again to log them.
  limit_reached,  // Its wait_limit ran out.
};

// The state of one attempt of an outermost transaction, with the memory that its successors reuse. A context belongs
// to a group, not to a thread: beginning an attempt takes a free one, and ending the attempt gives it back.
//
// The hot paths are here. context.cpp has the rest of beginning and ending, read.cpp of reading, commit.cpp the commit
// protocol, and sleepers.cpp the sleep of retry. predicates.hpp and drafts.hpp build on it.
class context {
 public:
  // What the attempt's nested blocks change and put back.
  struct level_flags {
    bool writable = true;
    bool retrying = false;
  };

  // What closing a nested level needs.
  struct level {
    write_log::level writes;
    std::size_t first_operation;
    std::size_t first_extra;
  };

  // Beginning and ending.

  [[gnu::always_inline]] static context& begin(group_state& group, start_mode mode, std::source_location site) {
    if (mode != start_mode::lazy || group.special.load(std::memory_order_relaxed)) [[unlikely]] {
      return begin_specially(group, mode, site);
    }
    return begin_plainly(group, start_mode::lazy);
  }

  // Returns false if the attempt has lost. Either way the caller then ends it.
  [[nodiscard]] bool commit() { return (!has_changes() && !lost_ && items_ == nullptr) || commit_changes(); }

  // Ends the attempt, dropping whatever it has not committed. Runs destructors and hooks; only a hook can throw.
  void end(ending how) {
    endings_[static_cast<std::size_t>(how)].increment();
    if (group_->orphans.has_work()) [[unlikely]] {
      debt_ += orphan_debt;
    }
    if (how != ending::committed || debt_ >= collection_debt || untidy_ || !predicates_.records.is_plain())
        [[unlikely]] {
      return end_slowly(how);
    }
    release();
  }

  // As end(), where an exception is under way or none may be thrown: a hook's is dropped.
  void end_quietly(ending how) noexcept;

  // Ends the attempt, even if it throws, and sleeps until something that the attempt read has changed. A starving
  // sleeper asks for the baton from the commit that wakes it, so that no other writer can undo the change first.
  awakening end_and_wait(wait_limit* limit, bool starving);

  // Records that this thread started the attempt by hand, so that synchronize() can refuse to wait for it.
  void mark_hand_started() noexcept;

  // Nesting.

  [[nodiscard]] level enter_level() noexcept {
    return {writes.enter(), draft_.operations.size(), std::exchange(first_extra_, extras_)};
  }
  void keep_level(const level& outer) noexcept {
    writes.keep(outer.writes, memory);
    first_extra_ = outer.first_extra;
  }
  void undo_level(const level& outer) noexcept;

  // Reading.

  // The version that the attempt sees, its own writes included. The attempt now depends on it.
  [[nodiscard]] const version* read(const handle& target) {
    const version* seen = plain_version(target, writes);
    return seen != nullptr ? log(target, seen) : read_slowly(target);
  }

  // As read(), but ignoring the attempt's own writes.
  [[nodiscard]] const version* read_committed(const handle& target) {
    const version* seen = plain_version(target);
    return seen != nullptr ? log(target, seen) : read_committed_slowly(target);
  }

  // As read(), with no dependence. Returns null if the snapshot had to move, which outdates the caller's earlier peeks.
  [[nodiscard]] const version* peek(const handle& target) {
    const version* seen = plain_version(target, writes);
    return seen != nullptr ? seen : peek_slowly(target);
  }

  // peek() and read() in one: depends on the object only if the result is not null.
  [[nodiscard]] const version* try_read(const handle& target) {
    const version* seen = plain_version(target, writes);
    return seen != nullptr ? log(target, seen) : try_read_slowly(target);
  }

  // Changes whenever what the attempt has peeked at may be out of date or gone, and with each attempt.
  [[nodiscard]] std::uint64_t epoch() const noexcept { return epoch_; }

  // Makes the snapshot include a commit to a user's datatype, or throws abort_exception. Returns whether it moved.
  bool include(stamp commit);

  // Writing.

  // Checks that the attempt may change the object, and returns its entry if it has one.
  [[nodiscard]] write* prepare_write(const handle& target) {
    check_writable();
    write* entry = writes.find(target);
    if (entry != nullptr && is_removed(*entry)) fail_destroyed();
    return entry;
  }

  void destroy(handle& target, const object_type& type);

  void check_writable() const {
    if (!flags.writable) misuse("a write inside read_only; use atomically for a block that writes");
  }

  void check_group(const handle& target) const {
    if (target.group() != group_->id) fail_other_group();
  }

  [[noreturn]] static void fail_other_group();

  // Extras, which follow nested rollback.

  void add_hook(hook_list::when condition, task<void> action);

  // Returns the step's number plus one.
  std::size_t add_undo_step(task<void> step);
  [[nodiscard]] bool is_of_this_level(std::size_t step) const noexcept { return step > first_extra_; }

  // Throws usage_error if the attempt cannot have any.
  item_log& items();

  // The attempt's state.

  // Makes sure that the attempt neither commits nor has its exception believed.
  void doom() noexcept {
    lost_ = true;
    exact_ = false;
  }

  // Dooms the attempt, and throws abort_exception.
  [[noreturn]] void give_up(const void* object);

  // The attempt may have missed a commit that finished before it began, so nothing that it concluded counts.
  [[nodiscard]] bool must_rerun() const noexcept { return lost_ && !exact_; }

  [[nodiscard]] bool holds_baton() const noexcept { return mode_ >= start_mode::exclusive; }
  [[nodiscard]] bool is_irrevocable() const noexcept { return mode_ == start_mode::irrevocable; }
  [[nodiscard]] bool can_merge() const noexcept { return !ordered_; }

  // Whether another context wrote this version after the snapshot: a sign of contention.
  [[nodiscard]] bool is_rival(const version& other) const noexcept {
    return other.written > snapshot_ && !is_own(other);
  }

  [[nodiscard]] group_state& group() const noexcept { return *group_; }
  [[nodiscard]] std::size_t number() const noexcept { return number_; }

  void count_copy(bool in_slot) noexcept { (in_slot ? slot_hits_ : slot_misses_).increment(); }
  static statistics sum_statistics(const group_state& group) noexcept;

  // Readies the idle contexts of a group that is ending for the group that gets them next.
  static void reset_all(group_state& group) noexcept;

 private:
  template <bool>
  friend class committer;
  friend class observer;
  friend class protocol_session;
  friend class reclaimer;
  friend class sleeper;
  friend struct drafts;
  friend struct predicates;

  static constexpr stamp idle = std::numeric_limits<stamp>::max();
  static constexpr stamp held = idle - 1;                                    // Taken, but reading nothing.
  static constexpr stamp always_newest = std::numeric_limits<stamp>::max();  // The snapshot of the baton's holder.
  static constexpr std::size_t collection_debt = 2048;
  static constexpr std::size_t orphan_debt = 128;

  explicit context(group_state& group);
  static context& pin_another(group_state& group);
  static context& begin_specially(group_state& group, start_mode mode, std::source_location site);
  static void make_way_if_crowded(group_state& group) noexcept;

  static context*& last_context(const group_state& group) noexcept {
    return this_thread.last_contexts[group.id % this_thread.last_contexts.size()];
  }

  void adapt_to(start_mode mode, std::source_location site);

  [[gnu::always_inline]] static context& begin_plainly(group_state& group, start_mode mode) {
    context*& last = last_context(group);
    context* attempt = last;
    if (attempt == nullptr || attempt->group_ != &group || !attempt->try_pin(group)) [[unlikely]] {
      attempt = last = &pin_another(group);
    }
    attempt->take_snapshot(group, mode);
    return *attempt;
  }

  // Seq_cst: a collector advances the clock and then reads the pins; we set the pin and then read the clock again. It
  // sees our pin, or our snapshot is past all that it frees.
  [[nodiscard]] bool try_pin(const group_state& group) noexcept {
    stamp expected = idle;
    return pin_.compare_exchange_strong(expected, group.clock.now());
  }

  [[gnu::always_inline]] void take_snapshot(group_state& group, start_mode mode) noexcept {
    snapshot_ = mode >= start_mode::exact ? group.clock.catch_up() : group.clock.now();
    mode_ = mode;
    exact_ = mode >= start_mode::exact;
    logging_ = semantic_ = mode != start_mode::read_only;
    lost_ = ahead_ = false;
    flags = {.writable = mode != start_mode::read_only, .retrying = false};
    plain_group_ = group.id;
    ++epoch_;
  }

  void release() noexcept {
    reads_.clear();
    predicates_.watches.clear();
    predicates_.records.rewind();
    // Release: what the attempt read is freed only after this, and the next holder sees the context as it is left.
    pin_.store(idle, std::memory_order_release);
  }

  // The newest version, if nothing about reading it is special.
  [[nodiscard]] const version* plain_version(const handle& target) const noexcept {
    const head newest = target.load();
    if (!newest.plain() || target.group() != plain_group_) [[unlikely]] {
      return nullptr;
    }
    const version* seen = newest.get_plain();
    return seen->written <= snapshot_ ? seen : nullptr;
  }

  [[nodiscard]] const version* plain_version(const handle& target, const write_log& own) const noexcept {
    return own.may_hold(target) ? nullptr : plain_version(target);
  }

  const version* log(const handle& target, const version* seen) noexcept {
    if (logging_ && !reads_.try_add({&target, seen})) [[unlikely]] {
      log_slowly({&target, seen});
    }
    return seen;
  }

  [[nodiscard]] bool has_changes() const noexcept { return !writes.empty() || !draft_.operations.empty(); }

  static bool is_removed(const write& entry) noexcept {
    return entry.action == intent::destroy || (entry.created && entry.action == intent::none);
  }

  [[nodiscard]] bool is_own(const version& other) const noexcept {
    return author_ != 0 && (other.written & author_bits) == author_;
  }

  // In read.cpp.
  [[noreturn]] static void fail_destroyed();
  static const version* version_at(head newest, stamp snapshot);
  void log_slowly(const observation& entry) noexcept;
  void note_failed_log() noexcept;
  void note_subject(const handle& target) noexcept;
  void lose_over(const void* object) noexcept;
  const version* own_version(const handle& target);
  const version* read_slowly(const handle& target);
  const version* read_committed_slowly(const handle& target);
  const version* read_with_extension(const handle& target);
  const version* read_ordered(const handle& target);
  const version* read_in_place(const handle& target);
  const version* peek_slowly(const handle& target);
  const version* peek_committed(const handle& target);
  const version* try_read_slowly(const handle& target);
  const version* at_snapshot(const handle& target);
  bool settle() noexcept;
  bool extend_for(head newest) noexcept;
  bool extend(stamp target) noexcept;
  bool may_revalidate(std::size_t count) noexcept;
  bool refresh_by_value(observation& entry, stamp later) noexcept;

  bool commit_changes();
  bool commit_specially();
  bool fail_commit();
  void check_log() const;
  void check_may_wait() const;
  void take_baton() noexcept;
  void give_up_baton() noexcept;
  [[nodiscard]] bool ends_without_user_code() noexcept;
  void end_slowly(ending how);
  void tidy_up(ending how) noexcept;

  // Other threads read these three. The holder writes the pin in every attempt, so its hot fields may share the line.
  alignas(cache_line) atomic<stamp> pin_{held};
  atomic<bool> backlog_{false};      // The garbage queue is long, and others should help.
  atomic<bool> sees_newest_{false};  // The attempt holds the baton, so it can reach nothing that has been replaced.

  start_mode mode_ = start_mode::lazy;
  bool logging_ = false;
  bool semantic_ = false;     // Predicates are of use.
  bool lost_ = false;         // Something read is out of date. The attempt reads on, and cannot commit a write.
  bool exact_ = false;        // The snapshot includes every commit that finished before the attempt began.
  bool ahead_ = false;        // See read.cpp.
  bool ordered_ = false;      // The protocol chooses the version for each read.
  bool untidy_ = false;       // Something out of the ordinary has happened, and end_slowly() must deal with it.
  group_id plain_group_ = 0;  // The group's id; zero sends every read down the slow path.
  context* next_ = nullptr;
  group_state* group_;
  stamp snapshot_ = 0;
  std::uint64_t epoch_ = 0;
  std::size_t debt_ = 0;  // The weight of the garbage made since the last collection.

 public:
  level_flags flags;
  bool must_not_throw = false;  // See quiet_reads.
  transaction* innermost = nullptr;
  const void* subject = nullptr;  // The var or container being used, for the conflict profile.
  write_log writes;

 private:
  read_log<observation> reads_;
  predicate_log predicates_;
  draft_log draft_;
  stamp met_later_ = 0;          // The latest version beyond the snapshot that a deferred operation met.
  std::size_t extras_ = 0;       // How many hooks and undo steps have been added.
  std::size_t first_extra_ = 0;  // How many of them were added before the innermost level.
  std::size_t number_ = 0;
  stamp author_ = 0;  // What this context puts in the low bits of its stamps; zero if it has no name that fits.
  garbage_queue garbage_;
  std::array<event_count, 4> endings_;
  event_count slot_hits_;
  event_count slot_misses_;
  event_count escalations_;

  std::size_t revalidated_ = 0;
  unsigned collections_ = 0;
  bool log_failed_ = false;
  bool published_ = false;
  hook_list hooks_;
  item_log* items_ = nullptr;            // Owned; null unless the attempt has used a datatype or a last participant.
  protocol_session* session_ = nullptr;  // Owned; null unless the group's protocol needs one.
  attempt_profile* profile_ = nullptr;   // Owned; null unless the attempt is profiled.
  const void* lost_over_ = nullptr;
  atomic<std::uint64_t> starter_{0};

 public:
  pool memory;
};

// While it lasts, a protocol that would abort at a read only dooms the attempt.
class quiet_reads {
 public:
  explicit quiet_reads(context& attempt) noexcept
      : attempt_(&attempt), before_(std::exchange(attempt.must_not_throw, true)) {}
  quiet_reads(const quiet_reads&) = delete;
  quiet_reads& operator=(const quiet_reads&) = delete;
  ~quiet_reads() { attempt_->must_not_throw = before_; }

 private:
  context* attempt_;
  bool before_;
};

// A nested level with no block of its own: what gives a container operation the strong guarantee.
class savepoint {
 public:
  explicit savepoint(context& attempt) noexcept : attempt_(&attempt), outer_(attempt.enter_level()) {}
  savepoint(const savepoint&) = delete;
  savepoint& operator=(const savepoint&) = delete;
  ~savepoint() {
    if (attempt_ != nullptr) attempt_->undo_level(outer_);
  }

  void keep() noexcept { std::exchange(attempt_, nullptr)->keep_level(outer_); }

 private:
  context* attempt_;
  context::level outer_;
};

}  // namespace estm::detail
