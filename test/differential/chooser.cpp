#include "differential/chooser.hpp"

#include <utility>

namespace test::differential {

chooser::chooser(dice random, std::vector<const subject_kind*> kinds, int keys)
    : dice_(random), kinds_(std::move(kinds)), bookmarks_(kinds_.size()), keys_(keys) {}

step chooser::draw_filling(std::size_t subject) {
  return {.subject = subject,
          .what = &kinds_[subject]->operations.front(),
          .side = dice_.below(std::size_t{2}),
          .key = dice_.below(keys_),
          .pick = dice_.below(10'000),
          .serial = serial_ += serials_per_step,
          .kept = nullptr};
}

step chooser::draw(const habits& of, const witness& seen) {
  step next = draw_filling(dice_.below(kinds_.size()));
  if (of.narrow) next.key += of.lane - (next.key % lane_count);
  for (;;) {
    next.what = &draw_operation(next.subject);
    const manner& how = next.what->how;
    if (of.narrow && !how.narrow) continue;
    if (!how.needs_bookmark || give_bookmark(next, of, seen)) return next;
  }
}

const operation& chooser::draw_operation(std::size_t subject) {
  const std::vector<operation>& all = kinds_[subject]->operations;
  for (;;) {
    const operation& drawn = all[dice_.below(all.size())];
    if (dice_.below(greatest_weight) < drawn.how.weight) return drawn;
  }
}

bool chooser::give_bookmark(step& next, const habits& of, const witness& seen) {
  const std::vector<numbered_bookmark>& all = bookmarks_[next.subject];
  if (all.empty()) return false;
  const auto& [number, kept] = all[dice_.below(all.size())];
  if (number >= of.bookmarks_known) return false;
  const std::optional<std::size_t> side = seen.certain_side_of(*kept, next.subject);
  if (!side) return false;
  next.side = *side;
  next.kept = kept;
  return true;
}

void chooser::keep(std::size_t subject, bookmark taken) {
  constexpr std::size_t most = 6;
  std::vector<numbered_bookmark>& all = bookmarks_[subject];
  if (all.size() == most) all.erase(all.begin());
  all.push_back({taken_++, std::make_shared<const bookmark>(std::move(taken))});
}

}  // namespace test::differential
