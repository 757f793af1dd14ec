#pragma once

#include <estm/detail/object/clock.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <cstdint>
#include <string_view>
#include <utility>

namespace estm::detail {

struct group_state;

// The contents of a container or var. They outlive its destructor until no running transaction can be using them.
class orphan {
 public:
  explicit orphan(group_state& group) noexcept : group_(&group) {}
  orphan(const orphan&) = delete;
  orphan& operator=(const orphan&) = delete;
  virtual ~orphan() = default;

  [[nodiscard]] group_state& group() const noexcept { return *group_; }

  // Names `subject` in the conflict profile, until abandon().
  void set_name(const void* subject, std::string_view name) const;

  // Called by the destructor of the object at `owner`. With `promptly`, the contents are freed
  // before this returns if no transaction is running.
  void abandon(const void* owner, bool promptly) noexcept;

  // From now on transactions that never saw its owner may have it in a log, so it needs grace periods of its own.
  void note_move() noexcept { next_ = this; }

  // For one that is made before its group is known: hands it over, and frees nothing now.
  void retire_in(group_state& group) noexcept;

 private:
  friend class orphanage;

  group_state* group_;
  orphan* next_ = nullptr;  // Until it is abandoned, itself if it has changed owners.
  stamp free_at_ = 0;
};

// A group's orphans. Any thread adds to them; the holder of `collector` does the rest.
//
// Each has two grace periods. In the first, the attempts end that may be using it. One of those may have moved elements
// into it, which all who begin before that commits still see in their old place. They end in the second.
class orphanage {
 public:
  // Returns how many it now has.
  std::uint64_t add(orphan& contents) noexcept;

  // Relaxed: a hint.
  [[nodiscard]] std::uint64_t size() const noexcept { return size_.load(std::memory_order_relaxed); }

  // Starts the first period of those added so far. The clock must advance before it can end.
  // *Sequels* are those that a collection's destructors added.
  void admit(const version_clock& clock, bool sequels_only) noexcept;

  // Starts the second period of those whose first has ended.
  [[nodiscard]] bool can_ripen(stamp horizon) const noexcept { return young_.has_due(horizon); }
  void ripen(stamp horizon, stamp until) noexcept;

  // Gives `collector` back, and then frees those whose second period has ended. Destructors may be slow, and others who
  // drop things must be able to collect meanwhile.
  void unlock_and_collect(stamp horizon) noexcept;

  // Whether another thread is still at that. Acquire: pairs with its end.
  [[nodiscard]] bool is_being_freed() const noexcept { return freeing_.load(std::memory_order_acquire) != 0; }

  // Frees the contents that the thread has found in objects which had had their grace period.
  static void free_unreachable() noexcept;

  spin_flag collector;

 private:
  struct line {
    void push(orphan& contents, stamp until) noexcept;
    [[nodiscard]] bool has_due(stamp horizon) const noexcept {
      return oldest != nullptr && oldest->free_at_ <= horizon;
    }
    orphan& pop() noexcept { return *std::exchange(oldest, oldest->next_); }

    orphan* oldest = nullptr;
    orphan* newest = nullptr;
  };

  atomic<orphan*> arrivals_{nullptr};
  atomic<orphan*> sequels_{nullptr};
  atomic<std::uint64_t> size_{0};
  atomic<unsigned> freeing_{0};
  line young_;
  line ripe_;
};

}  // namespace estm::detail
