#pragma once

#include <estm/detail/attempt/group_state.hpp>
#include <estm/protocol.hpp>
#include <estm/statistics.hpp>

#include <concepts>

namespace estm {

class transaction_group;

namespace detail {
group_state& state_of(transaction_group& group) noexcept;
void collect_in_background(group_state& group, double in_seconds);

// A std::chrono::duration, whose header is slow to compile.
template <class Time>
concept duration = requires(const Time& time) {
  { time.count() } -> std::same_as<typename Time::rep>;
  Time::period::den;
};

void report_conflicts(const group_state& group, void* to, void (*add)(void*, const conflict_row&));
}  // namespace detail

/// The group used when none is named. Usable before and after main.
transaction_group& default_group() noexcept;

/// A set of shared data and the transactions on it. Groups share nothing, and a transaction covers one group.
class transaction_group {
 public:
  transaction_group() : transaction_group(estm::protocol::multiversion) {}
  explicit transaction_group(estm::protocol chosen);
  explicit transaction_group(detail::group_state& state) noexcept : state_(&state) {}
  transaction_group(const transaction_group&) = delete;
  transaction_group& operator=(const transaction_group&) = delete;

  /// Destroys the group's garbage. No transaction of the group may be running.
  ~transaction_group();

  /// Waits for the transactions running now, then destroys all that was removed before the call, by any thread.
  /// Calling it inside one of the group's transactions is a usage_error.
  void synchronize();

  /// Starts a thread that destroys, once every `period`, what no transaction can see any more. It serves a program that
  /// goes quiet, since garbage is otherwise destroyed by later transactions. Another call changes the period, and a
  /// period of zero stops the thread, as does the group's destructor. Stop it before static objects that the values'
  /// destructors use are destroyed.
  template <detail::duration Time>
  void collect_in_background(const Time& period) {
    detail::collect_in_background(*state_, static_cast<double>(period.count()) * Time::period::num / Time::period::den);
  }

  [[nodiscard]] estm::protocol protocol() const noexcept { return state_->chosen; }

  /// Adds up counts that each running transaction keeps for itself, and disturbs none of them.
  [[nodiscard]] statistics stats() const noexcept;

  /// Starts a new conflict profile, or stops it. While it is on, reads are several times slower.
  void profile_conflicts(bool on = true);

  /// What the profile has recorded since it was last started.
  [[nodiscard]] conflict_report conflicts() const {
    conflict_report report;
    detail::report_conflicts(*state_, &report, [](void* to, const detail::conflict_row& row) {
      static_cast<conflict_report*>(to)->rows.push_back({row.site, std::string(row.object), row.lost_attempts});
    });
    return report;
  }

 private:
  friend detail::group_state& detail::state_of(transaction_group& group) noexcept;

  detail::group_state* state_;
};

inline detail::group_state& detail::state_of(transaction_group& group) noexcept { return *group.state_; }

}  // namespace estm
