#pragma once

#include <estm/detail/object/clock.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <string>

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
  void set_name(const void* subject, std::string name) const;

  // Called by the destructor of the object at `owner`; allocates nothing. With `promptly`, the contents are freed
  // before this returns if no transaction is running.
  void abandon(const void* owner, bool promptly) noexcept;

  // For one that is made before its group is known: hands it over, and frees nothing now.
  void retire_in(group_state& group) noexcept;

 private:
  friend class orphanage;

  group_state* group_;
  orphan* next_ = nullptr;
  stamp free_at_ = 0;
};

// A group's orphans. Any thread adds to them; the holder of `collector` does the rest.
class orphanage {
 public:
  // Returns how many have been added since the last collection.
  unsigned add(orphan& contents) noexcept;

  // Relaxed: a hint that a collection is worth while.
  [[nodiscard]] bool has_work() const noexcept { return work_.load(std::memory_order_relaxed) != 0; }

  // Starts the grace period of those added so far. The clock must advance before they can be freed.
  void admit(const version_clock& clock) noexcept;

  void collect(stamp horizon) noexcept;

  // Frees the contents that the thread has found in objects which had had their grace period.
  static void free_unreachable() noexcept;

  spin_flag collector;

 private:
  atomic<orphan*> arrivals_{nullptr};
  atomic<unsigned> work_{0};
  orphan* oldest_ = nullptr;
  orphan* newest_ = nullptr;
};

}  // namespace estm::detail
