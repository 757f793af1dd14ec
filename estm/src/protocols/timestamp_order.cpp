#include "timestamp_order.hpp"

#include "../memory/reclaimer.hpp"

#include <algorithm>
#include <cstddef>
#include <vector>

namespace estm::detail {

class timestamp_order::session final : public protocol_session {
 public:
  explicit session(timestamp_order& order) noexcept : order_(order) {}

  void begin(context& attempt) override {
    if (has_priority(attempt)) {
      stamp_everything(attempt);
    } else {
      snapshot_of(attempt) = attempt.group().clock.take_tick();
    }
  }

  // The stamp goes in before the head is loaded, and a commit locks before it looks at the stamps. The table's own
  // locks order the two, so the commit sees the stamp or the read waits for the commit.
  sighting read(context& attempt, const handle& target) override {
    const stamp now = snapshot_of(attempt);
    if (!has_priority(attempt)) raise_read_stamp(target, now);
    const head newest = target.load_unlocked();
    const version* seen = version_at(newest, now);
    return {seen, seen->written > now || !order_.may_read(seen, newest)};
  }

  // A later write has already failed the locking, which expects the version that was read. A later read fails this.
  stamp decide(context& attempt) override {
    if (has_priority(attempt)) return stamp_everything(attempt) & ~author_bits;
    const stamp now = snapshot_of(attempt);
    if (order_.all_read_at_.load() > now) return 0;
    const handle* late = find_written(attempt, [&](const handle& each) {
      side_table<stamp>::const_accessor entry;
      return order_.read_stamps_.find(entry, &each) && entry->second > now;
    });
    if (late == nullptr) return now & ~author_bits;
    blame(attempt, *late);
    return 0;
  }

  stamp stamp_for_new_objects(context& attempt) noexcept override {
    return std::min(snapshot_of(attempt), attempt.group().clock.now()) & ~author_bits;
  }

  // Drops the entries that this session added and that no attempt is now early enough to mind.
  void end(context& attempt, bool /*committed*/) noexcept override {
    if (added_.size() < next_sweep_) return;
    const stamp horizon = reclaimer(attempt.group(), unpooled).horizon();
    std::erase_if(added_, [&](const handle* each) {
      side_table<stamp>::accessor entry;
      return !order_.read_stamps_.find(entry, each) || (entry->second <= horizon && order_.read_stamps_.erase(entry));
    });
    next_sweep_ = std::max(first_sweep, 2 * added_.size());
  }

 private:
  static constexpr std::size_t first_sweep = 1024;

  stamp stamp_everything(context& attempt) noexcept {
    const stamp now = attempt.group().clock.take_tick();
    order_.all_read_at_.store(now);
    return now;
  }

  void raise_read_stamp(const handle& target, stamp now) {
    if (added_.size() == added_.capacity()) added_.reserve(std::max(first_sweep, 2 * added_.size()));
    side_table<stamp>::accessor entry;
    if (order_.read_stamps_.insert(entry, &target)) added_.push_back(&target);
    entry->second = std::max(entry->second, now);
  }

  timestamp_order& order_;
  std::vector<const handle*> added_;
  std::size_t next_sweep_ = first_sweep;
};

std::unique_ptr<protocol_session> timestamp_order::open_session() { return std::make_unique<session>(*this); }

}  // namespace estm::detail
