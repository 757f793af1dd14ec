// Timestamp ordering. An attempt takes a timestamp when it begins, reads the versions of that time, and stamps its
// writes with it, so the serial order is the order of beginning. A write aborts if the object was read or written after
// that timestamp. Under BTO, the basic form, a read also aborts if it was written after it; old versions serve only
// read_only there. Under MVTO any read may have an old version.
//
// Every write follows a read, so one that is in time always makes the newest version. One read stamp for each object
// is so enough for MVTO too: only the readers of the newest version can make a write late.

#include "../memory/reclaimer.hpp"
#include "protocols.hpp"

#include <oneapi/tbb/concurrent_hash_map.h>

#include <algorithm>
#include <vector>

namespace estm::detail {

namespace {

struct by_address {
  static std::size_t hash(const handle* key) noexcept { return hash_address(key, 32); }
  static bool equal(const handle* a, const handle* b) noexcept { return a == b; }
};

// An entry may outlive its object and meet another at the same address, which at worst aborts an attempt. It uses
// std::allocator, which sanitizers understand.
using stamp_table =
    tbb::concurrent_hash_map<const handle*, stamp, by_address, std::allocator<std::pair<const handle* const, stamp>>>;

struct timestamp_state {
  bool reads_old_versions;
  stamp_table read_stamps{};

  // A read stamp on every object at once. It stands for the reads of an attempt with priority, which takes its
  // timestamp last so that nothing can make it late.
  atomic<stamp> all_read_at{0};
};

class timestamp_session final : public protocol_session {
 public:
  explicit timestamp_session(timestamp_state& order) noexcept : order_(order) {}

  void begin(context& attempt) override {
    if (attempt.holds_baton()) {
      stamp_everything(attempt);
    } else {
      attempt.view.take(attempt.group.clock.take_tick(), attempt.group.id);
    }
    attempt.view.refuse_quick_reads();
  }

  // The stamp goes in before the head is loaded, and a commit locks before it looks at the stamps. The table's own
  // locks order the two, so the commit sees the stamp or the read waits for the commit.
  const version* see(context& attempt, const handle& target) override {
    const stamp now = attempt.view.time();
    if (!attempt.holds_baton()) raise_read_stamp(target, now);
    const head newest = target.load_unlocked();
    const version* seen = attempt.view.version_of(target, newest);
    if (seen->written > now || (!order_.reads_old_versions && seen != newest.get())) abort_late_read(attempt, target);
    return seen;
  }

  // A later write has already failed the locking, which expects the version that was read. A later read fails this.
  std::optional<commit_stamps> decide(context& attempt) override {
    if (attempt.holds_baton()) return out_of_order(attempt, stamp_everything(attempt));
    const stamp now = attempt.view.time();
    if (order_.all_read_at.load() > now) return std::nullopt;
    const write* late = find_published(attempt, [&](const write& each) {
      stamp_table::const_accessor entry;
      return order_.read_stamps.find(entry, each.target) && entry->second > now;
    });
    if (late == nullptr) return out_of_order(attempt, now);
    attempt.lose_over(late->target);
    return std::nullopt;
  }

  // Drops the entries that this session added and that no attempt is now early enough to mind.
  void end(context& attempt) noexcept override {
    if (added_.size() < next_sweep_) return;
    const stamp horizon = horizon_of(attempt.group);
    std::erase_if(added_, [&](const handle* each) {
      stamp_table::accessor entry;
      return !order_.read_stamps.find(entry, each) || (entry->second <= horizon && order_.read_stamps.erase(entry));
    });
    next_sweep_ = std::max(first_sweep, 2 * added_.size());
  }

 private:
  static constexpr std::size_t first_sweep = 1024;

  stamp stamp_everything(context& attempt) noexcept {
    const stamp now = attempt.group.clock.take_tick();
    order_.all_read_at.store(now);
    return now;
  }

  void raise_read_stamp(const handle& target, stamp now) {
    if (added_.size() == added_.capacity()) added_.reserve(std::max(first_sweep, 2 * added_.size()));
    stamp_table::accessor entry;
    if (order_.read_stamps.insert(entry, &target)) added_.push_back(&target);
    entry->second = std::max(entry->second, now);
  }

  timestamp_state& order_;
  std::vector<const handle*> added_;
  std::size_t next_sweep_ = first_sweep;
};

}  // namespace

std::unique_ptr<protocol_rules> make_timestamp_rules(bool reads_old_versions) {
  return std::make_unique<rules_with<timestamp_state, timestamp_session, attempt_kind::fixed>>(reads_old_versions);
}

}  // namespace estm::detail
