#include <estm/detail/item_log.hpp>

#include <algorithm>
#include <utility>

namespace estm::detail {

any_item& item_log::add(std::unique_ptr<any_item> item) {
  if (items_.size() == items_.capacity()) items_.reserve(std::max<std::size_t>(16, 2 * items_.size()));
  by_address_.emplace(item->address, item.get());
  return *items_.emplace_back(std::move(item));
}

bool item_log::has_writes() const noexcept {
  return last_participant || std::ranges::any_of(items_, [](const auto& each) { return each->is_written(); });
}

bool item_log::lock() noexcept {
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
  for (const auto& each : items_) {
    if (std::exchange(each->locked, false)) each->run_unlock();
  }
}

const void* item_log::check() noexcept {
  for (const auto& each : items_) {
    if (each->is_read() && !each->run_check()) return each->owner;
  }
  return nullptr;
}

void item_log::install(stamp when) noexcept {
  for (const auto& each : items_) {
    if (each->is_written()) each->run_install(when);
  }
  unlock();
}

void item_log::undo_from(std::size_t first) noexcept {
  for (; !undo_steps_.empty() && undo_steps_.back().first >= first; undo_steps_.pop_back()) undo_steps_.back().second();
}

void item_log::finish(bool committed) noexcept {
  if (!committed) undo_from(0);
  for (const auto& each : items_) each->run_clean_up(committed);
}

}  // namespace estm::detail
