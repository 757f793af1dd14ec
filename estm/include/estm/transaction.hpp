#pragma once

#include <estm/detail/attempt/context.hpp>
#include <estm/exceptions.hpp>
#include <estm/transaction_group.hpp>

#include <concepts>
#include <source_location>
#include <utility>

namespace estm {

class transaction;

namespace detail {

class block;

// The attempt that a transaction is running. Throws usage_error if it cannot be used now.
context& context_of(transaction& tx);

// As above, for an operation on the var or container that `subject` stands for.
context& context_of(transaction& tx, const void* subject);

// The attempt that a transaction is part of, usable or not, or null.
context* attempt_of(const transaction& tx) noexcept;

// Throws usage_error if the thread is in a block that could be rerun.
void check_may_be_irrevocable();

// Calls the last participant of `tx`, in which any use of the group is a usage_error.
bool decide_outside_transaction(transaction& tx, const task<bool>& participant);

// Whether one of the thread's blocks, of any group, holds a baton.
bool runs_exclusive_block() noexcept;

// The innermost block of this group that the thread is in, if any.
transaction* running_block(const group_state& group) noexcept;

}  // namespace detail

/// The token that every access to shared data takes. atomically() and the macros drive it for you; the members below
/// drive it by hand. One thread uses it at a time, and it can be started again once it has ended.
class transaction {
 public:
  transaction() noexcept : transaction(detail::default_state) {}
  explicit transaction(transaction_group& group) noexcept : transaction(detail::state_of(group)) {}

  /// A transaction that, when started, nests in `parent`.
  // NOLINTNEXTLINE(google-explicit-constructor): it only looks like a copy constructor.
  explicit transaction(transaction& parent) noexcept : group_(parent.group_), parent_(&parent) {}

  explicit transaction(detail::group_state& group) noexcept : group_(&group) {}
  transaction(const transaction&) = delete;
  transaction& operator=(const transaction&) = delete;

  /// Aborts the transaction if it is running.
  ~transaction() {
    if (context_ != nullptr) [[unlikely]]
      roll_back();
  }

  /// Begins an attempt that sees every commit finished so far. Without a parent it is independent of any other
  /// transaction on this thread; with one, the parent cannot be used until this one ends.
  void start(std::source_location site = std::source_location::current());

  /// Commits, or rolls back and throws abort_exception. A child hands its writes to its parent, which cannot fail.
  /// If retry(tx) was called and its exception swallowed, this throws retry_exception and leaves the attempt running.
  void commit();

  /// Commits and returns true, or rolls back and returns false.
  [[nodiscard]] bool try_commit();

  /// Rolls back, along with any child started by hand. Does nothing if the transaction is not running.
  void abort();

  /// Rolls back and starts again. A child throws abort_exception instead, since its parent must start again.
  void reset();

  /// Rolls back, sleeps until something read has changed, and starts again. A child rolls back and makes its parent
  /// retry. Inside a block this is estm::retry(tx).
  void retry();

  /// Runs `action()` after the outermost transaction commits, unless this block is undone first. Hooks run outside the
  /// transaction, in the order registered. If some throw, the rest still run, and the caller gets the first exception.
  template <std::invocable Action>
  void on_commit(Action action) {
    detail::context_of(*this).add_hook(detail::hook_list::when::committed, detail::task<void>(std::move(action)));
  }

  /// Runs `action()` after the outermost attempt ends, if this block was undone: by a conflict, a retry or an
  /// exception, alone or with a block around it.
  template <std::invocable Action>
  void on_abort(Action action) {
    detail::context_of(*this).add_hook(detail::hook_list::when::aborted, detail::task<void>(std::move(action)));
  }

  /// Makes `decide()` the last participant, as for committing a database's transaction together with this one. It is
  /// called once this one is certain to commit otherwise, and before anything is published. If it returns false the
  /// commit throws commit_refused; if it throws, so does the commit; either way the transaction is undone. Meanwhile
  /// those who use an object that this one writes wait. It must not use the group. A transaction has at most one.
  template <std::predicate Decide>
  void commit_with(Decide decide) {
    set_last_participant(detail::task<bool>(std::move(decide)));
  }

  /// Whether the transaction has been started and has not ended.
  [[nodiscard]] bool active() const noexcept { return context_ != nullptr; }

 private:
  friend class detail::block;
  friend detail::context& detail::context_of(transaction& tx);
  friend detail::context* detail::attempt_of(const transaction& tx) noexcept;
  friend void detail::check_may_be_irrevocable();
  friend bool detail::decide_outside_transaction(transaction& tx, const detail::task<bool>& participant);
  friend bool detail::runs_exclusive_block() noexcept;
  friend transaction* detail::running_block(const detail::group_state& group) noexcept;

  [[gnu::always_inline]] void begin(detail::start_mode mode, std::source_location site) {
    detail::context& attempt = detail::context::begin(*group_, mode, site);
    attempt.innermost = this;
    usable_ = context_ = &attempt;
    outer_ = nullptr;
  }

  // Marks the transaction as ended; the caller deals with its level or its attempt.
  detail::context& leave() noexcept {
    if (is_block_) detail::this_thread.block = enclosing_block_;
    is_block_ = false;
    usable_ = nullptr;
    return *std::exchange(context_, nullptr);
  }

  void set_last_participant(detail::task<bool> decide);
  bool commit_by_hand(bool refusal_throws);
  void start_by_hand(detail::start_mode mode);
  void nest_in(detail::context& attempt) noexcept;
  void leave_nested(bool keep) noexcept;
  void set_outer_levels_usable(bool usable) noexcept;
  void roll_back_children() noexcept;
  void roll_back() noexcept;
  void check_driven_by_hand() const;
  [[nodiscard]] bool is_in_block() const noexcept;
  [[noreturn]] void fail_unusable() const;

  detail::context* usable_ = nullptr;  // As context_, but null while a child started by hand runs.
  detail::context* context_ = nullptr;
  detail::group_state* group_;
  transaction* parent_ = nullptr;
  transaction* outer_ = nullptr;  // The level that this one runs in: the parent, or a block inside the parent.
  transaction* enclosing_block_ = nullptr;
  detail::context::level outer_level_;  // Left unset until it nests, which most transactions never do.
  std::source_location site_;
  detail::context::level_flags outer_flags_;
  bool is_block_ = false;
  bool deciding_ = false;
};

/// Undoes the enclosing block and sleeps until something that it read has changed; inside or_else or before
/// ATOMIC_ELSE, moves on to the next alternative.
[[noreturn]] void retry(transaction& tx);

inline detail::context& detail::context_of(transaction& tx) {
  if (tx.usable_ == nullptr) [[unlikely]]
    tx.fail_unusable();
  return *tx.usable_;
}

inline detail::context& detail::context_of(transaction& tx, const void* subject) {
  context& attempt = context_of(tx);
  attempt.subject = subject;
  return attempt;
}

inline detail::context* detail::attempt_of(const transaction& tx) noexcept { return tx.context_; }

inline transaction* detail::running_block(const group_state& group) noexcept {
  transaction* found = this_thread.block;
  while (found != nullptr && found->group_ != &group) found = found->enclosing_block_;
  return found;
}

}  // namespace estm
