// The search is that of "Testing and Verifying Concurrent Objects", with whole transactions as its operations. It is
// told nothing about the order in which the engine committed, so the workload needs no shared ticket.

#include "history/checker.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <sstream>
#include <utility>

namespace test::history {

namespace {

using state = std::vector<contents>;
using changes = std::map<std::size_t, contents>;

// Runs an attempt alone on the model. Returns what it changes, or nothing if it would have seen something else.
std::optional<changes> replay(const attempt& run, const state& before) {
  changes changed;
  std::vector<changes> outer_levels;
  for (const step& each : run.steps) {
    const operation& op = each.op;
    if (op.what == verb::nest) {
      outer_levels.push_back(changed);
    } else if (closes_block(op.what)) {
      if (op.what != verb::keep) changed = std::move(outer_levels.back());
      outer_levels.pop_back();
    } else if (only_reads(op.what)) {
      const auto own = changed.find(op.object);
      const contents& object = own != changed.end() ? own->second : before[op.object];
      if (std::visit([&](const auto& model) { return observe(model, op); }, object) != each.seen) return std::nullopt;
    } else {
      contents& object = changed.try_emplace(op.object, before[op.object]).first->second;
      if (std::visit([&](auto& model) { return change(model, op); }, object) != each.seen) return std::nullopt;
    }
  }
  return changed;
}

bool has_effect(const attempt& run) {
  return run.outcome == fate::committed && std::ranges::any_of(run.steps, [](const step& each) {
           return !only_reads(each.op.what) && each.op.what < verb::nest;
         });
}

void print(std::ostream& out, const attempt& run) {
  constexpr std::array fates{"committed", "rolled back", "rerun"};
  constexpr std::array verbs{"get", "range", "before", "size", "empty", "scan",  "insert", "put",
                             "add", "erase", "clear",  "nest", "keep",  "throw", "retry"};
  static_assert(verbs.size() == static_cast<std::size_t>(verb::undo_by_retry) + 1);
  out << "\n  " << run.begin << ".." << run.end << ' ' << fates.at(static_cast<std::size_t>(run.outcome)) << ':';
  for (const auto& [op, seen, added] : run.steps) {
    out << ' ' << verbs.at(static_cast<std::size_t>(op.what));
    if (op.what >= verb::nest) continue;
    out << "(#" << op.object << ", " << op.key << ", " << op.value << ")=[";
    for (std::size_t i = 0; i != seen.size(); ++i) out << (i != 0 ? " " : "") << seen[i];
    out << ']';
  }
}

class search {
 public:
  // Attempts that have no place in the order yet, the earliest to end first.
  using waiting = std::vector<const attempt*>;

  bool completes(waiting left, const state& now) {
    place_observers(left, now);
    if (left.empty()) return true;
    if (dead_ends_.contains({left, now})) return false;
    for (const attempt* next : left) {
      if (!may_come_next(*next, left) || !has_effect(*next)) continue;
      std::optional<changes> changed = replay(*next, now);
      if (!changed) continue;
      state after = now;
      for (auto& [object, value] : *changed) after[object] = std::move(value);
      waiting rest = left;
      std::erase(rest, next);
      if (completes(std::move(rest), after)) return true;
    }
    if (fewest_left_.empty() || left.size() < fewest_left_.size()) fewest_left_ = left;
    dead_ends_.emplace(std::move(left), now);
    return false;
  }

  [[nodiscard]] std::string explain() const {
    std::ostringstream out;
    out << "no serial order explains the history; the longest cannot go on with any of";
    for (const attempt* each : fewest_left_) {
      if (each->begin <= fewest_left_.front()->end) print(out, *each);
    }
    return out.str();
  }

 private:
  static bool may_come_next(const attempt& next, const waiting& left) { return next.begin <= left.front()->end; }

  // An attempt that changes nothing can only gain from the first place that fits it, so it needs no backtracking.
  static void place_observers(waiting& left, const state& now) {
    for (std::size_t i = 0; i != left.size();) {
      const attempt& each = *left[i];
      if (may_come_next(each, left) && !has_effect(each) && replay(each, now)) {
        left.erase(left.begin() + static_cast<std::ptrdiff_t>(i));
      } else {
        ++i;
      }
    }
  }

  std::set<std::pair<waiting, state>> dead_ends_;
  waiting fewest_left_;
};

std::string find_order(const record& run, std::span<const attempt> extra) {
  search::waiting all;
  for (const attempt& each : run.attempts) all.push_back(&each);
  for (const attempt& each : extra) all.push_back(&each);
  std::ranges::stable_sort(all, {}, &attempt::end);
  search order;
  return order.completes(all, run.initial) ? std::string() : order.explain();
}

// What an attempt has done to a number.
struct own_change {
  bool overwritten = false;
  int amount = 0;  // The whole value if it is overwritten, and otherwise the sum of the adds.
};

own_change change_before(const condition_call& call, const attempt& run) {
  own_change own;
  std::vector<own_change> outer_levels;
  for (const auto& [op, seen, added] : std::span(run.steps).first(call.position)) {
    if (op.what == verb::nest) {
      outer_levels.push_back(own);
    } else if (closes_block(op.what)) {
      if (op.what != verb::keep) own = outer_levels.back();
      outer_levels.pop_back();
    } else if (op.object == call.object && !only_reads(op.what)) {
      own = added ? own_change{own.overwritten, own.amount + *added}
                  : own_change{true, op.what == verb::add ? seen.at(0) : op.value};
    }
  }
  return own;
}

}  // namespace

std::string find_violation(const record& run) {
  // A call may come at another snapshot than the attempt's reads, so each gets a place of its own in the order.
  std::vector<attempt> calls;
  for (const attempt& each : run.attempts) {
    for (const condition_call& call : each.calls) {
      const own_change own = change_before(call, each);
      if (!own.overwritten) {
        const step read{{verb::get, call.object}, {call.given - own.amount}};
        calls.push_back({each.begin, each.end, each.outcome, {read}});
      } else if (call.given != own.amount) {
        std::ostringstream out;
        out << "a condition was given " << call.given << " and not its attempt's own " << own.amount << " in";
        print(out, each);
        return out.str();
      }
    }
  }
  const std::string violation = find_order(run, calls);
  if (violation.empty()) return {};
  std::string among_steps = find_order(run, {});
  if (!among_steps.empty()) return among_steps;
  return "a condition was given a value that its object did not have during the attempt. With each call shown as a "
         "get, less the attempt's own adds, " +
         violation;
}

}  // namespace test::history
