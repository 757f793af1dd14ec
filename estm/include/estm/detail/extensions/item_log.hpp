#pragma once

#include <estm/detail/extensions/task.hpp>
#include <estm/detail/object/clock.hpp>
#include <estm/detail/object/handle.hpp>

#include <bit>
#include <concepts>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace estm::detail {

// One record of a user's datatype, as the commit sees it. datatype.hpp says what each member must do.
class any_item {
 public:
  any_item(const void* its_owner, const void* its_address) noexcept : owner(its_owner), address(its_address) {}
  any_item(const any_item&) = delete;
  any_item& operator=(const any_item&) = delete;
  virtual ~any_item() = default;

  [[nodiscard]] virtual bool is_read() const noexcept = 0;
  [[nodiscard]] virtual bool is_written() const noexcept = 0;
  virtual bool run_lock() noexcept = 0;
  virtual bool run_check() noexcept = 0;
  virtual void run_install(stamp when) noexcept = 0;
  virtual void run_unlock() noexcept = 0;
  virtual void run_clean_up(bool committed) noexcept = 0;

  const void* owner;
  const void* address;  // A hash of the owner and the key, under which retry sleeps.
  any_item* next_in_bucket = nullptr;
  bool locked = false;
};

// What users' datatypes and the last participant have added to an attempt.
class item_log {
 public:
  template <std::predicate<any_item&> Matches>
  any_item* find(const void* address, Matches matches) const {
    any_item* each = buckets_.empty() ? nullptr : buckets_[bucket_of(address)];
    while (each != nullptr && (each->address != address || !matches(*each))) each = each->next_in_bucket;
    return each;
  }

  any_item& add(std::unique_ptr<any_item> item);

  [[nodiscard]] const std::vector<std::unique_ptr<any_item>>& items() const noexcept { return items_; }
  [[nodiscard]] bool has_writes() const noexcept;

  // Locks every written item, or none.
  [[nodiscard]] bool lock() noexcept;
  void unlock() noexcept;

  // Returns the owner of an item that is out of date, or null.
  [[nodiscard]] const void* check() noexcept;
  void install(stamp when) noexcept;

  // Steps are numbered in ascending order, with gaps.
  void add_undo_step(std::size_t number, task<void> step) { undo_steps_.emplace_back(number, std::move(step)); }

  // Runs the steps from number `first` on, the latest first.
  void undo_from(std::size_t first) noexcept;
  void finish(bool committed) noexcept;

  task<bool> last_participant;

 private:
  [[nodiscard]] std::size_t bucket_of(const void* address) const noexcept {
    return hash_address(address, std::countr_zero(buckets_.size()));
  }

  std::vector<std::pair<std::size_t, task<void>>> undo_steps_;
  std::vector<std::unique_ptr<any_item>> items_;
  std::vector<any_item*> buckets_;  // A power of two, and at least twice as many as the items.
};

}  // namespace estm::detail
