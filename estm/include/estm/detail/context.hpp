#pragma once

#include <estm/detail/clock.hpp>
#include <estm/detail/event_count.hpp>
#include <estm/detail/garbage_queue.hpp>
#include <estm/detail/group_state.hpp>
#include <estm/detail/handle.hpp>
#include <estm/detail/hook_list.hpp>
#include <estm/detail/pool.hpp>
#include <estm/detail/read_log.hpp>
#include <estm/detail/start_mode.hpp>
#include <estm/detail/sync.hpp>
#include <estm/detail/thread_state.hpp>
#include <estm/detail/write_log.hpp>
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
// read.cpp has the slow paths of reading, commit.cpp the commit protocol, sleepers.cpp the sleep of retry.
class context {
 public:
  // What the attempt's nesting levels change and put back.
  struct level_flags {
    bool writable = true;
    bool retrying = false;
  };

  // Where a nested level began.
  struct level {
    write_log::level writes;
    std::size_t first_hook = 0;
  };

  static context& begin(group_state& group, start_mode mode, const std::source_location& site) {
    if (mode >= start_mode::exclusive || group.special.load(std::memory_order_relaxed)) [[unlikely]] {
      return begin_specially(group, mode, site);
    }
    return begin_plainly(group, mode);
  }

  // Returns false if the attempt has lost. Either way the caller then ends it.
  [[nodiscard]] bool commit() { return (writes.empty() && !lost_) || commit_writes(); }

  // Ends the attempt, dropping whatever it has not committed. Runs destructors and hooks; only a hook can throw.
  void end(ending how) {
    endings_[static_cast<std::size_t>(how)].increment();
    if (group_->orphans.has_work()) [[unlikely]]
      debt_ += orphan_debt;
    if (!writes.empty() || debt_ >= collection_debt || untidy_) [[unlikely]]
      return end_slowly(how);
    release();
  }

  // As end(), where an exception is under way or none may be thrown: a hook's is dropped.
  void end_quietly(ending how) noexcept;

  // Ends the attempt, even if it throws, and sleeps until something that the attempt read has changed. A starving
  // sleeper asks for the baton from the commit that wakes it, so that no other writer can undo the change first.
  awakening end_and_wait(wait_limit* limit, bool starving);

  [[nodiscard]] level enter_level() noexcept { return {writes.enter(), hooks_.size()}; }
  void keep_level(const level& outer) noexcept { writes.keep(outer.writes, memory); }
  void undo_level(const level& outer) noexcept;

  template <std::invocable Action>
  void add_hook(hook_list::when condition, Action action) {
    untidy_ = true;
    hooks_.add(condition, std::move(action));
  }

  // The version that the attempt sees, its own writes included. The attempt now depends on it.
  [[nodiscard]] const version* read(const handle& target) {
    const version* seen = plain_version(target);
    if (seen == nullptr) [[unlikely]]
      return read_slowly(target);
    log(target, seen);
    return seen;
  }

  // As read(), but ignoring the attempt's own writes.
  [[nodiscard]] const version* read_committed(const handle& target) {
    const version* seen = plain_version(target);
    if (seen == nullptr) [[unlikely]]
      return read_committed_slowly(target);
    log(target, seen);
    return seen;
  }

  // As read(), with no dependence. Returns null if the snapshot had to move, which outdates the caller's earlier peeks.
  [[nodiscard]] const version* peek(const handle& target) {
    const version* seen = plain_version(target);
    return seen != nullptr ? seen : peek_slowly(target);
  }

  // peek() and read() in one: depends on the object only if the result is not null.
  [[nodiscard]] const version* try_read(const handle& target) {
    const version* seen = plain_version(target);
    if (seen == nullptr) [[unlikely]]
      return try_read_slowly(target);
    log(target, seen);
    return seen;
  }

  // Looks again at an object that the attempt has read or created. Returns null if the attempt has removed it.
  [[nodiscard]] const version* reread(const handle& target) {
    const version* seen = plain_version(target);
    return seen != nullptr ? seen : reread_slowly(target);
  }

  // Asks a question about committed state. The attempt depends on the answer, not on the objects behind it.
  [[nodiscard]] bool test(predicate::question ask, const void* about, std::ptrdiff_t argument) noexcept;

  // How a question reads an object, which must be one that is never destroyed by a transaction.
  [[nodiscard]] const version* watch(const handle& target) noexcept;

  // Checks that the attempt may change the object, and returns its entry if it has one.
  [[nodiscard]] write* prepare_write(const handle& target) {
    check_writable();
    write* entry = writes.find(target);
    if (entry != nullptr && is_removed(*entry)) [[unlikely]]
      fail_destroyed();
    return entry;
  }

  void destroy(handle& target, const object_type& type);

  void check_writable() const {
    if (!flags.writable) [[unlikely]]
      misuse("a write inside read_only; use atomically for a block that writes");
  }

  void check_group(const handle& target) const {
    if (target.group() != group_->id) [[unlikely]]
      fail_other_group();
  }

  // Makes sure that the attempt neither commits nor has its exception believed.
  void doom() noexcept {
    lost_ = true;
    exact_ = false;
  }

  // Something read is out of date. The attempt reads on from its snapshot, and cannot commit a write.
  [[nodiscard]] bool lost() const noexcept { return lost_; }

  // The attempt may have missed a commit that finished before it began, so nothing that it concluded counts.
  [[nodiscard]] bool must_rerun() const noexcept { return lost_ && !exact_; }

  // Whether another context wrote this version after the snapshot: a sign of contention.
  [[nodiscard]] bool is_rival(const version& other) const noexcept {
    return other.written > snapshot_ && !is_own(other);
  }

  [[nodiscard]] group_state& group() const noexcept { return *group_; }
  [[nodiscard]] std::size_t number() const noexcept { return number_; }
  [[nodiscard]] std::uint64_t attempt() const noexcept { return attempt_; }

  // Records that this thread started the attempt by hand, so that synchronize() can refuse to wait for it.
  void mark_hand_started() noexcept;

  [[nodiscard]] bool holds_baton() const noexcept { return mode_ >= start_mode::exclusive; }
  [[nodiscard]] bool is_irrevocable() const noexcept { return mode_ == start_mode::irrevocable; }

  void count_copy(bool in_slot) noexcept { (in_slot ? slot_hits_ : slot_misses_).increment(); }
  void count_escalation() noexcept { escalations_.increment(); }
  static statistics sum_statistics(const group_state& group) noexcept;

  // Readies the idle contexts of a group that is ending for the group that gets them next.
  static void reset_all(group_state& group) noexcept;

 private:
  friend class committer;
  friend class reclaimer;

  static constexpr stamp idle = std::numeric_limits<stamp>::max();
  static constexpr stamp held = idle - 1;  // Taken, but reading nothing.
  static constexpr std::size_t collection_debt = 256;
  static constexpr std::size_t orphan_debt = 16;

  explicit context(group_state& group);
  static context& pin_another(group_state& group);
  static context& begin_specially(group_state& group, start_mode mode, const std::source_location& site);

  static context& begin_plainly(group_state& group, start_mode mode) {
    context*& last = this_thread.last_contexts[group.id % this_thread.last_contexts.size()];
    if (last == nullptr || last->group_ != &group || !last->try_pin()) [[unlikely]]
      last = &pin_another(group);
    last->take_snapshot(mode);
    return *last;
  }

  void release() noexcept {
    reads_.clear();
    // Release: what the attempt read is freed only after this, and the next holder sees the context as it is left.
    pin_.store(idle, std::memory_order_release);
  }

  // Seq_cst: a collector advances the clock and then reads the pins; we set the pin and then read the clock again. It
  // sees our pin, or our snapshot is past all that it frees.
  [[nodiscard]] bool try_pin() noexcept {
    stamp expected = idle;
    return pin_.compare_exchange_strong(expected, group_->clock.now());
  }

  void take_snapshot(start_mode mode) noexcept {
    mode_ = mode;
    exact_ = mode >= start_mode::exact;
    logging_ = mode != start_mode::read_only;
    lost_ = false;
    ahead_ = false;
    flags = {.writable = logging_, .retrying = false};
    snapshot_ = exact_ ? group_->clock.catch_up() : group_->clock.now();
    plain_group_ = group_->id;
    ++attempt_;
  }

  // The newest version, if nothing about reading it is special.
  [[nodiscard]] const version* plain_version(const handle& target) const noexcept {
    const head newest = target.load();
    if (!newest.plain() || target.group() != plain_group_ || writes.may_hold(target)) [[unlikely]]
      return nullptr;
    const version* seen = newest.get();
    return seen->written <= snapshot_ ? seen : nullptr;
  }

  void log(const handle& target, const version* seen) noexcept {
    if (logging_ && !reads_.try_add({&target, seen})) [[unlikely]]
      log_slowly({&target, seen});
  }

  static bool is_removed(const write& entry) noexcept {
    return entry.action == intent::destroy || (entry.created && entry.action == intent::none);
  }

  [[nodiscard]] bool is_own(const version& other) const noexcept {
    return author_ != 0 && (other.written & author_bits) == author_;
  }

  [[noreturn]] static void fail_destroyed();
  [[noreturn]] static void fail_other_group();

  void log_slowly(const observation& entry) noexcept;
  void note_failed_log() noexcept;
  const version* own_version(const handle& target);
  const version* read_slowly(const handle& target);
  const version* read_committed_slowly(const handle& target);
  const version* peek_slowly(const handle& target);
  const version* try_read_slowly(const handle& target);
  const version* reread_slowly(const handle& target);
  const version* at_snapshot(head newest) const;
  void lose_over(const handle* object) noexcept;
  void note_subject(const handle& target) noexcept;
  bool settle() noexcept;
  bool extend(stamp target) noexcept;
  bool recheck_predicates(stamp snapshot) noexcept;

  bool commit_writes();
  void check_log() const;
  void check_may_wait() const;
  [[nodiscard]] bool ends_without_user_code() noexcept;
  void end_slowly(ending how);
  void take_baton() noexcept;
  void give_up_baton() noexcept;
  [[nodiscard]] bool sees_only_newest() const noexcept { return snapshot_ == std::numeric_limits<stamp>::max(); }
  void tidy_up(ending how) noexcept;

  // What other threads read. The holder writes the pin in every attempt, so the hot fields may share its line.
  alignas(cache_line) atomic<stamp> pin_{held};
  atomic<bool> backlog_{false};      // The garbage queue is long, and others should help.
  atomic<bool> sees_newest_{false};  // The attempt holds the baton, so it can reach nothing that has been replaced.
  start_mode mode_ = start_mode::lazy;
  bool ahead_ = false;
  bool logging_ = false;
  bool lost_ = false;
  bool exact_ = false;
  group_id plain_group_ = 0;  // The group's id; zero sends every read down the slow path.
  context* next_ = nullptr;
  group_state* group_;
  stamp snapshot_ = 0;
  std::uint64_t attempt_ = 0;
  std::size_t debt_ = 0;  // The weight of the garbage made since the last collection.
  bool untidy_ = false;   // One of the rarely used fields below needs resetting.

 public:
  level_flags flags;
  transaction* innermost = nullptr;
  const void* subject = nullptr;  // The var or container being used, for the conflict profile.
  write_log writes;

 private:
  read_log<observation> reads_;
  std::size_t number_ = 0;
  stamp author_ = 0;  // What this context puts in the low bits of its stamps; zero if it has no name that fits.
  garbage_queue garbage_;
  std::array<event_count, 4> endings_;
  event_count slot_hits_;
  event_count slot_misses_;
  event_count escalations_;

  read_log<predicate> predicates_;
  read_log<observation> watches_;  // What the predicates read.
  stamp newest_watched_ = 0;
  std::size_t revalidated_ = 0;
  bool log_failed_ = false;
  bool published_ = false;
  hook_list hooks_;
  attempt_profile* profile_ = nullptr;  // Owned; null unless the attempt is profiled.
  const void* lost_over_ = nullptr;
  atomic<std::uint64_t> starter_{0};

 public:
  pool memory;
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

  void keep() noexcept {
    attempt_->keep_level(outer_);
    attempt_ = nullptr;
  }

 private:
  context* attempt_;
  context::level outer_;
};

}  // namespace estm::detail
