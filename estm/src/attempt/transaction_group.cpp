#include <estm/transaction_group.hpp>

#include "../diagnosis/conflict_profile.hpp"
#include "../memory/reclaimer.hpp"
#include "../protocols/protocol_rules.hpp"
#include "../waiting/blocking.hpp"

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

std::unique_ptr<protocol_rules> rules_for(protocol chosen) {
  switch (chosen) {
    case protocol::multiversion: return nullptr;
    case protocol::pessimistic: return make_pessimistic_rules();
    case protocol::bto: return make_bto_rules();
    case protocol::mvto: return make_mvto_rules();
    case protocol::sgt: return make_sgt_rules();
    case protocol::norec: return make_norec_rules();
  }
  misuse("no such protocol; use one of the names in estm::protocol");
}

// The states of groups that are gone.
class state_store {
 public:
  static state_store& instance() {
    static auto* const store = new state_store;  // Never destroyed, so that groups work after main.
    return *store;
  }

  group_state* take() {
    const std::scoped_lock lock(lock_);
    // A new id each time, so that data left from an earlier group is refused. Zero is no id, and one is the default's.
    if (++last_id_ == 0) last_id_ = 2;
    if (unused_ == nullptr) return new group_state(last_id_);
    unused_->id = last_id_;
    return std::exchange(unused_, unused_->next_unused);
  }

  void give_back(group_state* state) noexcept {
    const std::scoped_lock lock(lock_);
    state->next_unused = std::exchange(unused_, state);
  }

 private:
  short_lock lock_;
  group_state* unused_ = nullptr;
  group_id last_id_ = 1;
};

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
  state_ = detail::state_store::instance().take();
  state_->chosen = chosen;
  state_->rules = rules.release();
  state_->special.store(state_->rules != nullptr, std::memory_order_relaxed);
}

// A transaction of this thread that outlives its group ends the program.
transaction_group::~transaction_group() {
  synchronize();
  detail::context::reset_all(*state_);
  delete std::exchange(state_->rules, nullptr);
  // The profile stays with the state, since a var that outlives the group still looks at it.
  if (detail::conflict_profile* profile = state_->profile.load()) {
    profile->on.store(false, std::memory_order_relaxed);
    profile->clear();
  }
  detail::state_store::instance().give_back(state_);
}

void transaction_group::synchronize() { detail::reclaimer(*state_, detail::unpooled).synchronize(); }

statistics transaction_group::stats() const noexcept { return detail::context::sum_statistics(*state_); }

void transaction_group::profile_conflicts(bool on) {
  detail::conflict_profile& profile = detail::conflict_profile::of(*state_);
  if (on) profile.clear();
  profile.on.store(on, std::memory_order_relaxed);
  state_->special.store(on || state_->rules != nullptr, std::memory_order_relaxed);
}

conflict_report transaction_group::conflicts() const {
  const detail::conflict_profile* profile = state_->profile.load();
  return profile != nullptr ? profile->report() : conflict_report{};
}

}  // namespace estm
