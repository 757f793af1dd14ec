#include "hook_list.hpp"
#include "item_log.hpp"

#include <algorithm>
#include <utility>

namespace estm::detail {

item_log::~item_log() {
  const cancellation_guard put_off;
  last_participant = {};
  undo_steps_.clear();
  items_.clear();
}

any_item& item_log::add(std::unique_ptr<any_item> item) {
  if (items_.size() == items_.capacity()) items_.reserve(std::max<std::size_t>(16, 2 * items_.size()));
  index_.add(*item);
  return *items_.emplace_back(std::move(item));
}

bool item_log::has_writes() const noexcept {
  return last_participant || std::ranges::any_of(items_, [](const auto& each) { return each->is_written(); });
}

bool item_log::lock() noexcept {
  const cancellation_guard put_off;
  for (const auto& each : items_) {
    if (!each->is_written()) continue;
    each->locked = each->run_lock();
    if (!each->locked) {
      unlock();
      return false;
    }
  }
  return true;
}

void item_log::unlock() noexcept {
  const cancellation_guard put_off;
  for (const auto& each : items_) {
    if (std::exchange(each->locked, false)) each->run_unlock();
  }
}

const void* item_log::check() noexcept {
  const cancellation_guard put_off;
  for (const auto& each : items_) {
    if (each->is_read() && !each->run_check()) return each->owner;
  }
  return nullptr;
}

void item_log::install(stamp when) noexcept {
  const cancellation_guard put_off;
  for (const auto& each : items_) {
    if (each->is_written()) each->run_install(when);
  }
  unlock();
}

void item_log::undo_from(std::size_t first) noexcept {
  const cancellation_guard put_off;
  for (; !undo_steps_.empty() && undo_steps_.back().first >= first; undo_steps_.pop_back()) undo_steps_.back().second();
}

void item_log::finish(bool committed) noexcept {
  const cancellation_guard put_off;
  if (!committed) undo_from(0);
  for (const auto& each : items_) each->run_clean_up(committed);
}

extension_log::extension_log() noexcept = default;
extension_log::~extension_log() = default;

void extension_log::add_hook(hook_time when, task<void> action) {
  if (hooks_ == nullptr) hooks_ = std::make_unique<hook_list>();
  hooks_->add(count_++, when, std::move(action));
}

item_log& extension_log::open_items() {
  if (items_ == nullptr) items_ = std::make_unique<item_log>();
  return *items_;
}

indexed* extension_log::items_near(const void* address) const noexcept { return items_->near(address); }
any_item& extension_log::add_item(std::unique_ptr<any_item> item) { return items_->add(std::move(item)); }

std::size_t extension_log::add_undo_step(task<void> step) {
  items_->add_undo_step(count_, std::move(step));
  return ++count_;
}

void extension_log::undo(std::size_t outer) noexcept {
  if (hooks_ != nullptr) hooks_->undo_from(first_of_level_);
  if (items_ != nullptr) items_->undo_from(first_of_level_);
  first_of_level_ = outer;
}

std::unique_ptr<item_log> extension_log::finish_items(bool committed) noexcept {
  if (items_ != nullptr) items_->finish(committed);
  return std::move(items_);
}

std::unique_ptr<hook_list> extension_log::take_hooks() noexcept {
  count_ = 0;
  return std::move(hooks_);
}

}  // namespace estm::detail
