#pragma once

#include <estm/detail/object/handle.hpp>

#include <cstdint>
#include <limits>

namespace estm::detail {

// The committed state at one time: for each object, the newest version that is not later. It walks no chain of
// versions twice, however fast the chain grows.
class snapshot {
 public:
  // The time of a snapshot that includes every commit, even those to come.
  static constexpr stamp newest = std::numeric_limits<stamp>::max();

  snapshot() = default;
  snapshot(const snapshot&) = delete;
  snapshot& operator=(const snapshot&) = delete;
  ~snapshot() { forget(); }

  // Nothing may be remembered.
  void take(stamp time, group_id group) noexcept {
    time_ = time;
    quick_group_ = group;
    ++epoch_;
  }

  // Swaps the times, and what is remembered for them.
  void exchange(snapshot& other) noexcept;

  [[nodiscard]] stamp time() const noexcept { return time_; }

  // The version, if it is the newest and nothing about reading it is special; otherwise null.
  [[nodiscard]] const version* try_newest(const handle& target) const noexcept {
    const head found = target.load();
    if (!found.plain() || target.group() != quick_group_) [[unlikely]]
      return nullptr;
    const version* seen = found.get_plain();
    return seen->written <= time_ ? seen : nullptr;
  }

  // Makes try_newest() fail until the next take(), for those who must hear of every read.
  void refuse_quick_reads() noexcept { quick_group_ = 0; }

  // The version, given an unlocked head. Throws usage_error if the object is destroyed. An object younger than the
  // snapshot was reached from outside the attempt, and has only its first version to show.
  [[nodiscard]] const version* version_of(const handle& target, head found);

  // For an answer that took a walk. Remembering may fail, which costs only time.
  [[nodiscard]] const version* recall(const handle& target) const noexcept;
  void remember(const handle& target, const version* seen) noexcept;
  void forget() noexcept;

  // Changes with the time, and whenever else what the attempt has seen may be gone. See hint.
  [[nodiscard]] std::uint64_t epoch() const noexcept { return epoch_; }
  void start_epoch() noexcept { ++epoch_; }

  // Whether a later commit has been met in this search.
  [[nodiscard]] bool is_behind() const noexcept { return lag_ != 0; }
  void start_search() noexcept { lag_ &= outdated; }
  void fall_behind() noexcept { lag_ |= behind; }

  // Makes every search find itself behind, until the snapshot moves or is forgotten.
  void outdate() noexcept { lag_ |= outdated; }
  [[nodiscard]] bool is_outdated() const noexcept { return (lag_ & outdated) != 0; }

 private:
  struct old_versions;

  static constexpr unsigned behind = 1;
  static constexpr unsigned outdated = 2;

  stamp time_ = 0;
  group_id quick_group_ = 0;  // No group has the id zero.
  unsigned lag_ = 0;
  std::uint64_t epoch_ = 0;
  old_versions* remembered_ = nullptr;  // Owned.
};

[[noreturn]] void fail_destroyed();

}  // namespace estm::detail
