#include <estm/detail/extensions/hook_list.hpp>

#include <exception>

namespace estm::detail {

void hook_list::undo_from(std::size_t first) noexcept {
  for (auto each = hooks_.rbegin(); each != hooks_.rend() && each->number >= first; ++each) {
    if (each->condition == when::committed) each->condition = when::dropped;
    if (each->condition == when::aborted) each->condition = when::always;
  }
}

void hook_list::run(bool committed) {
  std::exception_ptr first_error;
  for (const hook& each : hooks_) {
    if (each.condition != when::always && each.condition != (committed ? when::committed : when::aborted)) continue;
    try {
      each.action();
    } catch (...) {
      if (!first_error) first_error = std::current_exception();
    }
  }
  if (first_error) std::rethrow_exception(first_error);
}

}  // namespace estm::detail
