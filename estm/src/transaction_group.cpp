#include <estm/transaction_group.hpp>

#include "blocking.hpp"
#include "reclaimer.hpp"

#include <array>
#include <cstddef>
#include <mutex>
#include <new>
#include <utility>

namespace estm {

namespace detail {

constinit group_state default_state{1};

namespace {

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

transaction_group::transaction_group() : state_(detail::state_store::instance().take()) {}

// A transaction of this thread that outlives its group ends the program.
transaction_group::~transaction_group() {
  synchronize();
  detail::reclaimer(*state_, detail::unpooled).trim();
  detail::state_store::instance().give_back(state_);
}

void transaction_group::synchronize() { detail::reclaimer(*state_, detail::unpooled).synchronize(); }

}  // namespace estm
