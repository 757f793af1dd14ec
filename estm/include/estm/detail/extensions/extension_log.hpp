#pragma once

#include <estm/detail/extensions/task.hpp>
#include <estm/detail/memory/address_index.hpp>
#include <estm/detail/object/clock.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace estm::detail {

// One record of a user's datatype, as the commit sees it. datatype.hpp says what each member must do. Its address
// is a hash of the owner and the key, under which retry sleeps.
class any_item : public indexed {
 public:
  any_item(const void* its_owner, const void* its_address) noexcept : indexed{its_address}, owner(its_owner) {}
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
  bool locked = false;
};

class hook_list;
class item_log;

enum class hook_time : std::uint8_t { committed, aborted, always, dropped };

// What users have attached to an attempt: hooks, the items of datatypes, and undo steps. Hooks and steps are numbered
// together, so that a nested level is one number.
class extension_log {
 public:
  extension_log() noexcept;
  extension_log(const extension_log&) = delete;
  extension_log& operator=(const extension_log&) = delete;
  ~extension_log();

  [[nodiscard]] bool empty() const noexcept { return hooks_ == nullptr && items_ == nullptr; }

  void add_hook(hook_time when, task<void> action);

  // Null until open_items(), which the members below need.
  [[nodiscard]] item_log* items() const noexcept { return items_.get(); }
  item_log& open_items();

  // The first of a chain that has every item with this address.
  [[nodiscard]] indexed* items_near(const void* address) const noexcept;
  any_item& add_item(std::unique_ptr<any_item> item);

  // Returns the step's number plus one.
  std::size_t add_undo_step(task<void> step);
  [[nodiscard]] bool is_of_this_level(std::size_t step) const noexcept { return step > first_of_level_; }
  [[nodiscard]] bool has_grown_in_this_level() const noexcept { return count_ != first_of_level_; }

  // Opens a nested level. The result goes to keep() or undo(), which close it.
  [[nodiscard]] std::size_t enter() noexcept { return std::exchange(first_of_level_, count_); }
  void keep(std::size_t outer) noexcept { first_of_level_ = outer; }
  void undo(std::size_t outer) noexcept;

  // These two end the attempt's part in the datatypes, and then empty the log.
  [[nodiscard]] std::unique_ptr<item_log> finish_items(bool committed) noexcept;
  [[nodiscard]] std::unique_ptr<hook_list> take_hooks() noexcept;

 private:
  std::size_t count_ = 0;
  std::size_t first_of_level_ = 0;
  std::unique_ptr<hook_list> hooks_;
  std::unique_ptr<item_log> items_;
};

}  // namespace estm::detail
