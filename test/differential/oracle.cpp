#include "differential/oracle.hpp"

#include "differential/trace.hpp"

#include <string>
#include <utility>

namespace test::differential {
namespace {

numbers apply_to(state& models, const step& made) {
  std::shared_ptr<model>& target = models[made.subject];
  if (!made.what->how.reads_only && target.use_count() > 1) target = target->clone();
  return target->apply(made);
}

}  // namespace

bool same_contents(const state& a, const state& b) {
  for (std::size_t i = 0; i != a.size(); ++i) {
    if (a[i] != b[i] && a[i]->contents() != b[i]->contents()) return false;
  }
  return true;
}

std::optional<std::size_t> side_of(const bookmark& kept, const model& in) {
  if (in.renewals != kept.renewals) return std::nullopt;
  const int left = in.count(0, kept.serial);
  if (left + in.count(1, kept.serial) != 1) return std::nullopt;
  return left == 1 ? 0 : 1;
}

bool witness::explains(candidate& by, const event& next) {
  std::vector<state>& levels = by.levels;
  if (next.type == event::enter) levels.push_back(levels.back());
  if (next.type == event::keep) levels.erase(levels.end() - 2);
  if (next.type == event::undo) levels.pop_back();
  if (next.type != event::operate) return true;

  const numbers expected = apply_to(levels.back(), next.made);
  if (expected == next.results) return true;
  if (by.age + 1 == offered_) {
    objection_ = "on the latest committed state the step with serial " + std::to_string(next.made.serial) + " gives" +
                 text_of(expected);
  }
  return false;
}

void witness::offer(const state& committed) {
  latest_ = committed;
  candidate fresh{offered_++, committed, {committed}};
  for (const event& each : log_) {
    if (!explains(fresh, each)) return;
  }
  candidates_.push_back(std::move(fresh));
}

void witness::record(event next) {
  std::vector<candidate> left;
  for (candidate& each : candidates_) {
    if (explains(each, next)) left.push_back(std::move(each));
  }
  log_.push_back(std::move(next));
  if (left.empty()) throw violation("no one committed state explains all that the attempt has seen; " + objection_);
  candidates_ = std::move(left);
}

void witness::observe(const step& made, const numbers& results) {
  may_have_written_ = may_have_written_ || !made.what->how.reads_only;
  record({event::operate, made, results});
}

std::vector<state> witness::outcomes() const {
  std::vector<state> possible;
  const bool is_current = candidates_.back().age + 1 == offered_;
  if (is_current) possible.push_back(candidates_.back().levels.back());
  for (const candidate& each : candidates_) {
    if (each.age + 1 == offered_ || !same_contents(each.committed, each.levels.back())) continue;
    if (!is_current || !same_contents(possible.front(), latest_)) possible.push_back(latest_);
    break;
  }
  return possible;
}

std::optional<std::size_t> witness::certain_side_of(const bookmark& kept, std::size_t subject) const {
  if (!side_of(kept, *latest_[subject])) return std::nullopt;
  const std::optional<std::size_t> side = side_of(kept, *candidates_.front().levels.back()[subject]);
  for (std::size_t i = 1; i != candidates_.size(); ++i) {
    if (side_of(kept, *candidates_[i].levels.back()[subject]) != side) return std::nullopt;
  }
  return side;
}

}  // namespace test::differential
