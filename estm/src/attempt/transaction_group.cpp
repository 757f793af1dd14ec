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

constinit group_state default_state{&default_state};

namespace {

// The states of groups that are gone. Constant-initialized and never destroyed, so that groups work outside main.
constinit spin_flag unused_lock;
constinit group_state* unused_states = nullptr;
constinit group_id last_id = 0;

// A new one for each group, so that data left from an earlier group is refused. Each copy of the library in a process
// counts from a start of its own, so that it refuses the others' data too. Zero is no id.
group_id next_id() noexcept {
  if (last_id == 0) last_id = static_cast<group_id>(hash_address(&default_state, 32));
  return ++last_id != 0 ? last_id : ++last_id;
}

group_state* take_state() {
  ready_default_state();
  const std::scoped_lock lock(unused_lock);
  group_state* const taken = unused_states != nullptr ? unused_states : new group_state(&default_state);
  unused_states = taken->next_unused;
  taken->id = next_id();
  return taken;
}

}  // namespace

group_state& ready_default_state() noexcept {
  // It needs no lock, since every other group is made after it.
  [[maybe_unused]] static const group_id id = default_state.quick_id = default_state.id = next_id();
  return default_state;
}

void report_conflicts(const group_state& group, void* to, void (*add)(void*, const conflict_row&)) {
  if (const conflict_profile* profile = group.profile.load()) profile->report(to, add);
}

}  // namespace detail

transaction_group& default_group() noexcept {
  // Never destroyed, so that it works after main.
  alignas(transaction_group) static std::array<std::byte, sizeof(transaction_group)> space;
  static auto* const group = ::new (space.data()) transaction_group(detail::ready_default_state());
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
  detail::collect_in_background(*state_, {});
  synchronize();
  state_->contexts.reset();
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
  for (const detail::context* each = state_->contexts.newest(); each != nullptr; each = each->link.made_before) {
    each->counts.add_to(sum);
  }
  sum.garbage_pending = detail::garbage_in(*state_);
  return sum;
}

void transaction_group::profile_conflicts(bool on) {
  detail::conflict_profile& profile = detail::conflict_profile::of(*state_);
  if (on) profile.clear();
  profile.on.store(on, std::memory_order_relaxed);
  state_->quick_id.store(on || state_->rules != nullptr ? 0 : state_->id, std::memory_order_relaxed);
}

}  // namespace estm
