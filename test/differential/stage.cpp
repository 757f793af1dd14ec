#include "differential/stage.hpp"

#include <algorithm>
#include <string>

namespace test::differential {
namespace {

// Whether a rival's commit, which led from `before` to `after`, took a kept element out of its container
// without erasing it. The attempt's use of the iterator then breaks a precondition.
bool outdates_iterator(const step& made, const state& before, const state& after, bool filled_a_local) {
  const auto holds = [&](const state& in, std::size_t side) {
    return in[made.subject]->count(side, made.kept->serial) != 0;
  };
  const std::size_t side = holds(before, 0) ? 0 : 1;
  // After a renewal, what has the element's serial may be a copy of it.
  const bool has_stayed = holds(after, side) && after[made.subject]->renewals == before[made.subject]->renewals;
  if (!holds(before, side) || has_stayed) return false;
  if (holds(after, 1 - side)) return !made.what->how.reads_only;
  return filled_a_local;
}

}  // namespace

stage::stage(estm::transaction_group& home, const std::vector<const subject_kind*>& kinds, trace& log,
             coverage& covered)
    : kinds_(kinds), trace_(log), covered_(covered) {
  for (const subject_kind* kind : kinds) {
    subjects_.push_back(kind->make(home));
    latest_.push_back(kind->make_model());
  }
}

attempt& stage::open() {
  trace_.add(++attempts_, "starts");
  return open_.emplace_back(attempts_, latest_);
}

void stage::perform(attempt& by, estm::transaction& tx, const step& next) {
  numbers& results = trace_.add(by.number, kinds_[next.subject]->name, next);
  results = subjects_[next.subject]->apply(tx, next);
  by.seen.observe(next, results);
  by.filled_a_local = by.filled_a_local || next.what->how.fills_local;
  if (next.kept) by.bookmarked.push_back(next);
  ++covered_.operations[next.what];
}

void stage::committed(attempt& ended) {
  const std::vector<state> outcomes = ended.seen.outcomes();
  const bool may_have_written = ended.seen.may_have_written();
  const bool had_rival = ended.seen.has_rival();
  const bool is_long = ended.is_long;
  const bool filled_a_local = ended.filled_a_local;
  const std::string objection = ended.seen.objection();
  close(ended, "commits");
  ++covered_.commits;
  if (outcomes.empty()) throw violation("a writer committed, but " + objection);
  if (!may_have_written) return;

  // Only the contents tell whether a clear(), say, took place before a rival's insertion or after it.
  const state& next = outcomes.size() == 1 || holds(outcomes.front()) ? outcomes.front() : outcomes.back();
  if (had_rival && !same_contents(next, latest_)) {
    ++(is_long ? covered_.long_writers_across_a_commit : covered_.writers_across_a_commit);
  }
  for (attempt& rival : open_) {
    rival.seen.offer(next);
    for (const step& made : rival.bookmarked) {
      if (outdates_iterator(made, latest_, next, filled_a_local)) rival.must_abort = true;
    }
  }
  latest_ = next;
}

void stage::lost(attempt& ended) {
  const bool had_rival = ended.seen.has_rival();
  close(ended, "loses");
  ++covered_.lost;
  if (!had_rival) throw violation("an attempt lost although no writer has committed since it started");
}

void stage::close(attempt& ended, std::string_view how) {
  trace_.add(ended.number, how);
  open_.remove_if([gone = &ended](const attempt& each) { return &each == gone; });
}

bool stage::holds(const state& models) {
  for (std::size_t i = 0; i != subjects_.size(); ++i) {
    if (subjects_[i]->contents() != models[i]->contents()) return false;
  }
  return true;
}

void stage::compare_contents() {
  trace_.add(0, "compares the contents");
  ++covered_.comparisons;
  for (std::size_t i = 0; i != subjects_.size(); ++i) {
    const numbers real = subjects_[i]->contents();
    const numbers expected = latest_[i]->contents();
    if (real == expected) continue;
    throw violation(std::string(kinds_[i]->name) + " holds" + text_of(real) + "\nbut its model holds" +
                    text_of(expected));
  }
}

std::optional<bookmark> stage::mark(std::size_t subject, std::size_t side, int pick) {
  std::optional<bookmark> taken = subjects_[subject]->mark(side, pick);
  if (!taken) return std::nullopt;
  trace_.add(0, "keeps an iterator");
  taken->renewals = latest_[subject]->renewals;
  // Of several elements with one serial, the model could not tell which is meant.
  return side_of(*taken, *latest_[subject]) ? taken : std::nullopt;
}

}  // namespace test::differential
