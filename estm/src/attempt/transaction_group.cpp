#include <estm/transaction_group.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "../memory/reclaimer.hpp"
#include "../protocols/seam.hpp"

#include <array>
#include <cstddef>
#include <memory>
#include <mutex>
#include <new>
#include <utility>

namespace estm {

namespace detail {

constinit group_state default_state{1};

namespace {

// Readies an idle context of a group that is ending for the group that gets it next.
void reset(context& unused) noexcept {
  if (!unused.pin.try_take(unused.group.clock)) return;
  unused.memory.trim();
  unused.counts.reset();
  unused.garbage.start_period();
  delete std::exchange(unused.session, nullptr);
  unused.pin.release();
}

// The states of groups that are gone. Constant-initialized and never destroyed, so that groups work outside main.
constinit spin_flag unused_lock;
constinit group_state* unused_states = nullptr;
constinit group_id last_id = 1;

group_state* take_state() {
  const std::scoped_lock lock(unused_lock);
  // A new id each time, so that data left from an earlier group is refused. Zero is no id, and one is the default's.
  if (++last_id == 0) last_id = 2;
  if (unused_states == nullptr) return new group_state(last_id);
  unused_states->id = last_id;
  return std::exchange(unused_states, unused_states->next_unused);
}

}  // namespace

}  // namespace detail

transaction_group& default_group() noexcept {
  // Never destroyed, so that it works after main.
  alignas(transaction_group) static std::array<std::byte, sizeof(transaction_group)> space;
  static auto* const group = ::new (space.data()) transaction_group(detail::default_state);
  return *group;
}

transaction_group::transaction_group(estm::protocol chosen) {
  auto rules = detail::rules_for(chosen);
  state_ = detail::take_state();
  state_->chosen = chosen;
  state_->keeps_commit_order = rules == nullptr || rules->usual_kind() != detail::attempt_kind::fixed;
  state_->rules = rules.release();
  state_->quick_id.store(state_->rules != nullptr ? 0 : state_->id, std::memory_order_relaxed);
}

// A transaction of this thread that outlives its group ends the program.
transaction_group::~transaction_group() {
  synchronize();
  for (detail::context* each = state_->contexts.load(); each != nullptr; each = each->next) detail::reset(*each);
  delete std::exchange(state_->rules, nullptr);
  // The profile stays with the state, since a var that outlives the group still looks at it.
  if (detail::conflict_profile* profile = state_->profile.load()) {
    profile->on.store(false, std::memory_order_relaxed);
    profile->clear();
  }
  const std::scoped_lock lock(detail::unused_lock);
  state_->next_unused = std::exchange(detail::unused_states, state_);
}

void transaction_group::synchronize() { detail::synchronize(*state_); }

statistics transaction_group::stats() const noexcept {
  statistics sum;
  for (const detail::context* each = state_->contexts.load(); each != nullptr; each = each->next) {
    each->counts.add_to(sum);
    sum.garbage_pending += each->garbage.size();
  }
  return sum;
}

void transaction_group::profile_conflicts(bool on) {
  detail::conflict_profile& profile = detail::conflict_profile::of(*state_);
  if (on) profile.clear();
  profile.on.store(on, std::memory_order_relaxed);
  state_->quick_id.store(on || state_->rules != nullptr ? 0 : state_->id, std::memory_order_relaxed);
}

conflict_report transaction_group::conflicts() const {
  const detail::conflict_profile* profile = state_->profile.load();
  return profile != nullptr ? profile->report() : conflict_report{};
}

}  // namespace estm
