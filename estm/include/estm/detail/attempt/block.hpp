#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/token.hpp>
#include <estm/exceptions.hpp>
#include <estm/transaction.hpp>

#include <concepts>
#include <functional>
#include <source_location>
#include <type_traits>
#include <utility>

namespace estm::detail {

class wait_limit;

struct nothing {};

template <transaction_body Body>
using result_of = std::decay_t<std::invoke_result_t<Body&, transaction&>>;

// Whether the thread is in a block that could be rerun.
[[nodiscard]] bool may_run_again() noexcept;

// Throws usage_error if the thread is in a block that is not irrevocable.
void check_may_be_irrevocable();

// The steps of an atomic block. `level` is its transaction's.
namespace block {

void enter_slowly(token& level, attempt_kind kind, std::source_location site);

// Begins the first attempt, or nests.
[[gnu::always_inline]] inline void enter(transaction& tx, attempt_kind kind, std::source_location site) {
  token& level = token_of(tx);
  context* const quick = level.parent() == nullptr ? try_begin_quickly(level.group(), kind) : nullptr;
  quick != nullptr ? level.begin_quickly(*quick) : enter_slowly(level, kind, site);
}

// Backs off or sleeps, and begins the next attempt, unless `limit` ends the sleep. A nested block passes its retry
// outwards.
void recover(token& level, attempt_kind kind, std::source_location site, wait_limit* limit = nullptr);

// Undoes a nested block that retried, so that another alternative can run.
void give_way(token& level);

bool commit_slowly(token& level);
void end_slowly(token& level);

// Each returns true if the block deals with the exception. Otherwise it rolls back, and the exception goes on.
bool absorb(token& level, const retry_exception& signal) noexcept;
bool absorb(token& level, const abort_exception& signal) noexcept;
bool absorb_error(token& level) noexcept;

[[gnu::always_inline]] inline bool commit(token& level, context& attempt) {
  if (attempt.fortune != standing::plain) {
    if (attempt.fortune != standing::semantic) return commit_slowly(level);
    if (!attempt.draft.empty()) return commit_both_logs(attempt);
  }
  if (attempt.writes.empty()) return true;
  return attempt.writes.is_irregular() ? commit_both_logs(attempt) : commit_plain_writes(attempt);
}

// Runs `work` once, commits and ends. If it returns false the attempt is still open, for recover() or give_way().
template <std::invocable Work>
[[gnu::always_inline]] inline bool attempt(token& level, Work work) {
  context* running = nullptr;
  try {
    work();
    running = level.attempt();
    if (!block::commit(level, *running)) [[unlikely]]
      return false;
  } catch (const retry_exception& signal) {
    if (absorb(level, signal)) return false;
    throw;
  } catch (const abort_exception& signal) {
    if (absorb(level, signal)) return false;
    throw;
  } catch (...) {
    if (absorb_error(level)) return false;
    throw;
  }
  // Outside the handlers, since a hook's exception must not undo or rerun the block.
  if (try_end_quickly(*running)) [[likely]] {
    level.leave_quickly();
  } else {
    end_slowly(level);
  }
  return true;
}

// What a body returned, kept until its attempt has committed or lost.
template <class Result>
class outcome {
 public:
  template <transaction_body Body>
  [[gnu::always_inline]] bool attempt(transaction& tx, Body& body) {
    if (block::attempt(token_of(tx),
                       [&] { value_.emplace_result([&]() -> decltype(auto) { return std::invoke(body, tx); }); })) {
      return true;
    }
    value_.reset();
    return false;
  }

  Result&& take() noexcept { return std::move(*value_); }

 private:
  held<Result> value_;
};

template <>
class outcome<void> {
 public:
  template <transaction_body Body>
  [[gnu::always_inline]] bool attempt(transaction& tx, Body& body) {
    return block::attempt(token_of(tx), [&] { static_cast<void>(std::invoke(body, tx)); });
  }

  void take() {}
};

// Runs the attempts of a block that has been entered.
template <transaction_body Body>
[[gnu::always_inline]] inline result_of<Body> finish(transaction& tx, attempt_kind kind, Body& body,
                                                     std::source_location site) {
  for (;; recover(token_of(tx), kind, site)) {
    if (outcome<result_of<Body>> result; result.attempt(tx, body)) [[likely]]
      return result.take();
  }
}

}  // namespace block

// What is behind atomically and read_only.
template <transaction_body Body>
[[gnu::always_inline]] inline result_of<Body> run_block(group_state& group, attempt_kind kind, Body& body,
                                                        std::source_location site = std::source_location::current()) {
  // As enter(), but a transaction that is made afterwards is written only once.
  context* const quick = try_begin_quickly(group, kind);
  transaction tx(group);
  quick != nullptr ? token_of(tx).begin_quickly(*quick) : block::enter_slowly(token_of(tx), kind, site);
  return block::finish(tx, kind, body, site);
}

}  // namespace estm::detail
