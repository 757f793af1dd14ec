#pragma once

#include <estm/detail/attempt/token.hpp>
#include <estm/exceptions.hpp>
#include <estm/transaction_group.hpp>

#include <concepts>
#include <source_location>
#include <type_traits>
#include <utility>

namespace estm {

class transaction;

namespace detail {

token& token_of(transaction& tx) noexcept;

// Readies the attempt for a datatype or a last participant, or throws usage_error if it cannot have one.
extension_log& open_items(context& attempt);

}  // namespace detail

/// The token that every access to shared data takes. atomically() and the macros drive it for you; the members below
/// drive it by hand. One thread uses it at a time, and it can be started again once it has ended.
class transaction {
 public:
  transaction() noexcept : transaction(detail::default_state) {}
  explicit transaction(transaction_group& group) noexcept : transaction(detail::state_of(group)) {}

  /// A transaction that, when started, nests in `parent`.
  // NOLINTNEXTLINE(google-explicit-constructor): it only looks like a copy constructor.
  explicit transaction(transaction& parent) noexcept : token_(parent.token_.group(), &parent.token_) {}

  explicit transaction(detail::group_state& group) noexcept : token_(group) {}
  transaction(const transaction&) = delete;
  transaction& operator=(const transaction&) = delete;

  /// Aborts the transaction if it is running.
  ~transaction() {
    if (active()) [[unlikely]]
      token_.roll_back();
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
    add_hook(detail::hook_time::committed, detail::task<void>(std::move(action)));
  }

  /// Runs `action()` after the outermost attempt ends, if this block was undone: by a conflict, a retry or an
  /// exception, alone or with a block around it.
  template <std::invocable Action>
  void on_abort(Action action) {
    add_hook(detail::hook_time::aborted, detail::task<void>(std::move(action)));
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
  [[nodiscard]] bool active() const noexcept { return token_.attempt() != nullptr; }

 private:
  friend detail::token& detail::token_of(transaction& tx) noexcept;

  void add_hook(detail::hook_time when, detail::task<void> action);
  void set_last_participant(detail::task<bool> decide);

  detail::token token_;
  std::source_location site_;
};

/// Undoes the enclosing block and sleeps until something that it read has changed; inside or_else or before
/// ATOMIC_ELSE, moves on to the next alternative.
[[noreturn]] void retry(transaction& tx);

namespace detail {

inline token& token_of(transaction& tx) noexcept { return tx.token_; }

inline transaction& transaction_around(token& level) noexcept {
  static_assert(std::is_standard_layout_v<transaction>, "The token must be interconvertible with its transaction.");
  return reinterpret_cast<transaction&>(level);
}

// The attempt that a transaction is running. Throws usage_error if it cannot be used now.
inline context& context_of(transaction& tx) { return token_of(tx).use(); }

// Tells the conflict profile which var or container the reads to come belong to.
inline context& about(context& attempt, const void* subject) noexcept {
  attempt.blame.subject = subject;
  return attempt;
}

inline context& context_of(transaction& tx, const void* subject) { return about(context_of(tx), subject); }

}  // namespace detail

}  // namespace estm
