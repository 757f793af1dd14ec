#pragma once

#include <estm/detail/group_state.hpp>

namespace estm {

class transaction_group;

namespace detail {
group_state& state_of(transaction_group& group) noexcept;
}

/// The group used when none is named. Usable before and after main.
transaction_group& default_group() noexcept;

/// A set of shared data and the transactions on it. Groups share nothing, and a transaction covers one group.
class transaction_group {
 public:
  transaction_group();
  transaction_group(const transaction_group&) = delete;
  transaction_group& operator=(const transaction_group&) = delete;

  /// Destroys the group's garbage. No transaction of the group may be running.
  ~transaction_group();

  /// Waits for the transactions running now, then destroys all that was removed before the call, by any thread.
  /// Calling it inside one of the group's transactions is a usage_error.
  void synchronize();

 private:
  friend transaction_group& default_group() noexcept;
  friend detail::group_state& detail::state_of(transaction_group& group) noexcept;

  constexpr explicit transaction_group(detail::group_state& state) noexcept : state_(&state) {}

  detail::group_state* state_;
};

inline detail::group_state& detail::state_of(transaction_group& group) noexcept { return *group.state_; }

}  // namespace estm
