#pragma once

#include <estm/detail/attempt/thread_state.hpp>
#include <estm/detail/extensions/extension_log.hpp>

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace estm::detail {

// What users' datatypes and the last participant have added to an attempt.
class item_log {
 public:
  ~item_log();

  [[nodiscard]] indexed* near(const void* address) const noexcept { return index_.near(address); }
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
  std::vector<std::pair<std::size_t, task<void>>> undo_steps_;
  std::vector<std::unique_ptr<any_item>> items_;
  address_index index_;
};

}  // namespace estm::detail
