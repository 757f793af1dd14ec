#include <estm/detail/meaning/draft_log.hpp>

#include <vector>

namespace estm::detail {

namespace {

void seal(context& attempt, std::span<write> entries) noexcept {
  for (const write& each : entries) {
    if (each.type->seal != nullptr && each.action == intent::write) each.type->seal(each.copy, attempt);
  }
}

}  // namespace

void draft_log::mark_level() {
  mark& made = marks_.push({operations_.size(), marked_depth_, {}});
  made.outer = copies_.enter();
  marked_depth_ = depth_;
}

// The enclosing level takes the mark over, unless it has one already or is the attempt itself.
void draft_log::keep_marked_level() noexcept {
  marked_depth_ = depth_;
  if (marks_.back().outer_depth == depth_) copies_.keep(marks_.pop().outer);
}

bool draft_log::undo() noexcept {
  if (depth_-- != marked_depth_) return false;
  const mark undone = marks_.pop();
  marked_depth_ = undone.outer_depth;
  while (size() != undone.first_operation) operations_.pop()->undo();
  copies_.undo_and_drop(undone.outer);
  watched_ = std::min(watched_, copies_.size());
  return true;
}

void draft_log::settle_this_level(context& attempt) noexcept {
  if (depth_ == marked_depth_) {
    seal(attempt, copies_.of_this_level());
    copies_.settle_this_level();
  }
  undo();
  enter();
}

void draft_log::rebuild(context& attempt) {
  std::vector<mark> marks(marks_.begin(), marks_.end());
  std::swap(copies_, former_);
  try {
    auto next = marks.begin();
    for (std::size_t done = 0; done <= size(); ++done, count_step()) {
      for (; next != marks.end() && next->first_operation == done; ++next) next->outer = copies_.enter();
      if (done != size()) operations_[done]->apply(attempt);
    }
  } catch (...) {
    std::swap(copies_, former_);
    former_.discard();
    throw;
  }
  former_.discard();
  std::ranges::copy(marks, marks_.begin());
  watched_ = 0;
  is_unfinished_ = needs_finishing_;
}

void draft_log::finish(context& attempt) {
  if (has_put_off_) {
    for (deferred* each : operations_) each->finish(attempt);
  }
  seal(attempt, {copies_.begin(), copies_.end()});
  is_unfinished_ = false;
}

void draft_log::discard() noexcept {
  copies_.discard();
  copies_.shed_memory();  // An undone level may have been far larger than what remains.
  clear();
}

}  // namespace estm::detail
