#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/context.hpp>
#include <estm/exceptions.hpp>
#include <estm/transaction.hpp>

#include <cstdint>
#include <functional>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

namespace estm::detail {

struct nothing {};

template <transaction_body Body>
using result_of = std::decay_t<std::invoke_result_t<Body&, transaction&>>;

// A block's result, which is empty if the attempt did not commit.
template <class Result>
using outcome = std::optional<std::conditional_t<std::is_void_v<Result>, nothing, Result>>;

template <class Result>
Result unwrap(outcome<Result>& committed) {
  if constexpr (!std::is_void_v<Result>) return std::move(*committed);
}

// Drives a transaction through the attempts of one atomic block.
class block {
 public:
  block(transaction& tx, start_mode mode, std::source_location site = {}) noexcept
      : tx_(&tx), site_(site), mode_(mode) {}

  // Runs the body once. An empty outcome leaves the attempt open, for recover() or give_way().
  template <class Result, transaction_body Body>
  outcome<Result> attempt(Body& body) {
    outcome<Result> result;
    enter();
    try {
      if constexpr (std::is_void_v<Result>) {
        static_cast<void>(std::invoke(body, *tx_));
        result.emplace();
      } else {
        result.emplace(std::invoke(body, *tx_));
      }
      if (!commit()) [[unlikely]]
        result.reset();
    } catch (const retry_exception& signal) {
      // Any of these may come from the last participant, after the body has given its result.
      if (!absorb(signal)) throw;
      result.reset();
    } catch (const abort_exception& signal) {
      if (!absorb(signal)) throw;
      result.reset();
    } catch (...) {
      if (!absorb_error()) throw;
      result.reset();
    }
    // Outside the handlers, since a hook's exception must not undo or rerun the block.
    if (result && tx_->context_ != nullptr) tx_->leave().end(ending::committed);
    return result;
  }

  // Prepares the next attempt, by backing off or by sleeping, and returns false if `limit` ended the sleep. A nested
  // block passes its retry outwards instead.
  bool recover(wait_limit* limit = nullptr);

  // Undoes a nested block that retried, so that another alternative can run.
  void give_way();

 private:
  void enter() {
    transaction& tx = *tx_;
    transaction* const enclosing = this_thread.block;
    if (enclosing == nullptr && tx.parent_ == nullptr) [[likely]] {
      tx.begin(mode_, site_);
    } else {
      enter_inside();
    }
    tx.is_block_ = true;
    tx.enclosing_block_ = enclosing;
    this_thread.block = &tx;
  }

  bool commit() {
    context* attempt = tx_->usable_;
    if (attempt == nullptr || attempt->flags.retrying || tx_->outer_ != nullptr) [[unlikely]]
      return commit_slowly();
    return attempt->commit();
  }

  void enter_inside();
  bool recover_nested(wait_limit* limit);
  bool commit_slowly();

  // Each returns true if the block deals with the exception. Otherwise it rolls back, and the exception goes on.
  bool absorb(const retry_exception& signal) noexcept;
  bool absorb(const abort_exception& signal) noexcept;
  bool absorb_error() noexcept;

  transaction* tx_;
  std::source_location site_;
  start_mode mode_;
  unsigned conflicts_ = 0;
  std::uint64_t awakenings_ = 0;
  backoff contention_;
};

// The loop behind atomically, read_only and the macros. `tx` is not running.
template <transaction_body Body, class Result = result_of<Body>>
Result run_block(transaction& tx, start_mode mode, Body& body, std::source_location site) {
  for (block current(tx, mode, site);; current.recover()) {
    if (auto result = current.attempt<Result>(body)) [[likely]]
      return detail::unwrap<Result>(result);
  }
}

template <transaction_body Body>
result_of<Body> run_block(group_state& group, start_mode mode, Body& body,
                          std::source_location site = std::source_location::current()) {
  transaction tx(group);
  return detail::run_block(tx, mode, body, site);
}

}  // namespace estm::detail
