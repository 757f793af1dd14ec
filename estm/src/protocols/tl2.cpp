// TL2 with a lazy clock: a commit takes the clock plus one for its stamp, and leaves the clock alone.
//
// A commit loads the clock after it has locked its objects. So one whose stamp is within a snapshot had locked them
// before that snapshot was taken, as under the default protocol. But a later stamp does not show that its commit came
// after the attempt began, and the version before it may be the past. So the attempt answers from newest versions
// alone. On meeting a later one it moves the clock and its snapshot, or else it throws.
//
// A context knows that its own commits did come before, and takes their versions into its snapshots.

#include <estm/detail/attempt/block.hpp>

#include "protocols.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <tuple>
#include <utility>

namespace estm::detail {

namespace {

// The latest version of each object that one context has published with one stamp. No handle is freed before the clock
// has reached that stamp, and then the table is of no more use.
class fresh_versions {
 public:
  [[nodiscard]] const version* find(const handle& target, stamp written) const noexcept {
    const entry& found = table_[place_of(target)];
    return written == stamp_ && found.written == stamp_ ? found.published : nullptr;
  }

  void add(const handle& target, const version* published, stamp written) noexcept {
    if (std::exchange(stamp_, written) != written) count_ = 0;
    if (is_full_at(written)) return;
    entry& found = table_[place_of(target)];
    count_ += found.written != written ? 1 : 0;
    found = {&target, published, written};
  }

  // It may then lack a part of a commit.
  [[nodiscard]] bool is_full_at(stamp written) const noexcept { return written == stamp_ && 2 * count_ == size; }

 private:
  static constexpr int bits = 10;
  static constexpr std::size_t size = std::size_t{1} << bits;

  struct entry {
    const handle* target;
    const version* published;
    stamp written;  // The entry is free unless this is the table's.
  };

  [[nodiscard]] std::size_t place_of(const handle& target) const noexcept {
    std::size_t at = hash_address(&target, bits);
    while (table_[at].written == stamp_ && table_[at].target != &target) at = (at + 1) % size;
    return at;
  }

  stamp stamp_ = 1;
  std::size_t count_ = 0;
  std::array<entry, size> table_{};
};

class tl2_session final : public protocol_session {
 public:
  explicit tl2_session(nothing& /*shared*/) noexcept {}

  void begin(context& attempt) override {
    attempt_ = &attempt;
    if (attempt.holds_baton()) return;
    // One that cannot move later moves first.
    if (!moves_snapshot(attempt.kind) || fresh_.is_full_at(attempt.view.time() + 1)) {
      attempt.view.take(attempt.group.clock.advance().time, attempt.group.id);
    }
  }

  // An older version serves only to finish a search that will then be repeated, or to check the predicates.
  const version* see(context& attempt, const handle& target) override {
    const head found = target.load_unlocked();
    const stamp written = found.get()->written;
    if (written <= attempt.view.time() || !moves_snapshot(attempt.kind)) return attempt.view.version_of(target, found);
    const version* const own = fresh_.find(target, attempt.view.time() + 1);
    if (own != found.get()) {
      attempt.view.outdate();
      latest_met_ = std::max(latest_met_, written);
      last_met_ = &target;
    }
    return own != nullptr ? own : attempt.view.version_of(target, found);
  }

  [[nodiscard]] bool takes_in(const context& attempt, const handle& target,
                              const version* later) const noexcept override {
    return fresh_.find(target, attempt.view.time() + 1) == later;
  }

  // Often another has moved the clock far enough already.
  stamp present(context& attempt) noexcept override {
    const stamp now = attempt.group.clock.now();
    return now > attempt.view.time() && now >= latest_met_ ? now : attempt.group.clock.advance().time;
  }

  void stay_behind(context& attempt) override {
    if (!attempt.view.is_outdated()) return;
    std::ignore = present(attempt);  // For the next attempt.
    abort_late_read(attempt, *last_met_);
  }

  std::optional<version_clock::tick> take_time(context& attempt) noexcept override {
    stamp_ = attempt.group.clock.now() + 1;
    return version_clock::tick{stamp_, stamp_};
  }

  void leave_commit(bool published) noexcept override {
    if (!published) return;
    for_each_log<false>(*attempt_, [&](const write_log& log) {
      for (const write& each : log) {
        if (each.action < intent::destroy) fresh_.add(*each.target, each.copy, stamp_);
      }
    });
  }

 private:
  context* attempt_ = nullptr;
  stamp stamp_ = 0;  // Of the commit under way.
  stamp latest_met_ = 0;
  const handle* last_met_ = nullptr;
  fresh_versions fresh_;
};

}  // namespace

std::unique_ptr<protocol_rules> make_tl2_rules() {
  return std::make_unique<rules_with<nothing, tl2_session, attempt_kind::optimistic>>();
}

}  // namespace estm::detail
