#include <estm/detail/attempt/founding.hpp>

#include <estm/detail/attempt/token.hpp>

#include <algorithm>
#include <utility>

namespace estm::detail {

founding::founding(context& attempt) noexcept
    : attempt_(attempt),
      level_(attempt),
      operations_before_(attempt.draft.size()),
      may_write_(std::exchange(attempt.block.writable, true)) {}

founding::~founding() { attempt_.block.writable = may_write_; }

bool founding::judge() {
  // The constructor has a block of its own, and runs again with it.
  const bool is_repeated = attempt_.is_doomed() && attempt_.innermost->outer() == nullptr;
  stands_apart_ = !is_repeated && !attempt_.block.retrying && attempt_.draft.size() == operations_before_ &&
                  !attempt_.extensions.has_grown_in_this_level() && !attempt_.writes.has_saved_in_this_level() &&
                  std::ranges::none_of(attempt_.writes.of_this_level(), &write::publishes);
  if (!stands_apart_ && !may_write_) fail_write_in_read_only();
  return stands_apart_;
}

void founding::finish() noexcept {
  // Dropping an element whose key is taken may run its destroy(), which can do anything.
  const auto changes_a_first_version = [](const write& entry) {
    return !entry.publishes() || (entry.action != intent::destroy && entry.type->exchange != nullptr &&
                                  entry.target->load_unlocked().get()->written == 0);
  };
  if (stands_apart_ && std::ranges::all_of(attempt_.writes.of_this_level(), changes_a_first_version)) {
    attempt_.writes.settle_this_level();
    attempt_.draft.settle_this_level(attempt_);
    attempt_.view.start_epoch();
  }
  level_.keep();
}

}  // namespace estm::detail
