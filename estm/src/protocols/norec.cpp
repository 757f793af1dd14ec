// NOrec, with the semantic compare and increment of S-NOrec.
//
// One sequence lock orders all commits: here the clock is the sequence, and a flag the lock. An attempt looks at the
// clock after every read, and if it has moved, checks that all it has read still has the same value and that its
// predicates still hold. A commit goes ahead only if the clock stands where the attempt was last valid, so it needs no
// validation of its own. Deltas are merged under the lock.
//
// A value is compared by its bytes where those are exact, and otherwise by the identity of its version. An attempt that
// fails the check reads on from its snapshot, as under the default protocol.

#include "protocols.hpp"

#include <cstring>

namespace estm::detail {

namespace {

class norec_session final : public protocol_session {
 public:
  explicit norec_session(spin_flag& lock) noexcept : lock_(lock) {}

  void begin(context& attempt) override {
    if (moves_snapshot(attempt.kind)) attempt.view.refuse_quick_reads();
  }

  const version* see(context& attempt, const handle& target) override {
    const version* seen = protocol_session::see(attempt, target);
    if (attempt.group.clock.now() > attempt.view.time() && !target.load().dead()) attempt.view.fall_behind();
    return seen;
  }

  bool excuses(context& attempt, observation& read, snapshot& later) noexcept override {
    const head newest = read.target->load_unlocked();
    const std::size_t size = read.target->exact_size();
    if (size == 0 || newest.dead()) return false;
    const version* current = later.version_of(*read.target, newest);
    // Such a value lies right behind its header.
    if (std::memcmp(current + 1, read.seen + 1, size) != 0) return false;
    read.seen = current;
    if (write* own = attempt.writes.find(*read.target)) own->base = as_base(current);
    return true;
  }

  bool enter_commit(context& attempt) noexcept override {
    // A last participant may hold it for long, and let other fibers run meanwhile.
    for (backoff wait; !lock_.try_lock();) wait.pause();
    if (attempt.group.clock.now() <= attempt.view.time()) return true;
    lock_.unlock();
    return false;
  }

  void leave_commit(bool /*published*/) noexcept override { lock_.unlock(); }

 private:
  spin_flag& lock_;
};

}  // namespace

std::unique_ptr<protocol_rules> make_norec_rules() {
  return std::make_unique<rules_with<spin_flag, norec_session, attempt_kind::optimistic>>();
}

}  // namespace estm::detail
