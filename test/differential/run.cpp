#include "differential/run.hpp"

#include "differential/elements.hpp"
#include "differential/stage.hpp"
#include "support/dice.hpp"
#include "support/tracked.hpp"

#include <algorithm>
#include <array>
#include <exception>
#include <utility>
#include <vector>

namespace test::differential {
namespace {

constexpr int moves_of_a_short_run = 500;
constexpr int steps_of_a_long_attempt = 2000;
constexpr std::size_t deepest_nesting = 4;

struct planned_exception {};

// Few, so that transactions meet. Consecutive seeds go through the whole table.
std::vector<const subject_kind*> draw_kinds(const plan& chosen, dice& random) {
  const std::span<const subject_kind> table = subject_kinds();
  std::vector<const subject_kind*> kinds{&table[chosen.seed % table.size()]};
  for (int more = chosen.has_long_attempt ? 0 : random.below(3); more != 0; --more) {
    const subject_kind* kind = &table[random.below(table.size())];
    if (std::find(kinds.begin(), kinds.end(), kind) == kinds.end()) kinds.push_back(kind);
  }
  return kinds;
}

class director {
 public:
  director(const plan& chosen, estm::transaction_group& home, trace& log, coverage& covered)
      : dice_((chosen.seed * protocols.size()) + static_cast<std::uint64_t>(chosen.rules.id)),
        group_(home),
        trace_(log),
        covered_(covered),
        kinds_(draw_kinds(chosen, dice_)),
        keys_(chosen.has_long_attempt ? most_keys : std::array{8, 24, 160}[dice_.below(std::size_t{3})]),
        narrow_in_four_(chosen.has_long_attempt ? (dice_.one_in(4) ? 0 : 4) : dice_.below(4)),
        stage_(home, kinds_, log, covered),
        chooser_(dice_.split(), kinds_, keys_),
        lanes_(interleaves(chosen.rules) ? 2 + dice_.below(std::size_t{lane_count - 1}) : 1) {}

  void play_short() {
    fill();
    for (int i = 0; i != moves_of_a_short_run; ++i) move(dice_.below(lanes_.size()));
    finish();
  }

  void play_long() {
    fill();
    attempt& slow = start(0);
    slow.is_long = true;
    slow.steps_left = steps_of_a_long_attempt;
    while (lanes_[0] != nullptr) move(lanes_.size() > 1 && dice_.one_in(35) ? 1 + dice_.below(lanes_.size() - 1) : 0);
    finish();
  }

 private:
  void fill() {
    attempt& first = start(0);
    for (std::size_t subject = 0; subject != kinds_.size(); ++subject) {
      for (int left = dice_.below(keys_); left != 0; --left) {
        stage_.perform(first, first.levels.back(), chooser_.draw_filling(subject));
      }
    }
    commit(*std::exchange(lanes_[0], nullptr));
  }

  void finish() {
    for (attempt*& each : lanes_) {
      if (each != nullptr) end(*std::exchange(each, nullptr));
    }
    stage_.compare_contents();
  }

  void move(std::size_t lane) {
    if (lanes_[lane] == nullptr) {
      begin_something(lane);
    } else if (lanes_[lane]->steps_left <= 0 || lanes_[lane]->must_abort) {
      end(*std::exchange(lanes_[lane], nullptr));
    } else {
      advance_or_lose(lane);
    }
  }

  void advance_or_lose(std::size_t lane) try { advance(*lanes_[lane]); } catch (const estm::abort_exception&) {
    if (group_.protocol() != estm::protocol::tl2) throw;
    attempt& loser = *std::exchange(lanes_[lane], nullptr);
    loser.levels.front().abort();
    stage_.lost(loser);
  }

  void begin_something(std::size_t lane) {
    switch (dice_.below(10)) {
      case 0: stage_.compare_contents(); break;
      case 1: run_block(lane); break;
      case 2:
      case 3:
      case 4: take_bookmark(); break;
      default: start(lane);
    }
  }

  attempt& open(std::size_t lane) {
    attempt& opened = stage_.open();
    opened.draws = {.narrow = dice_.below(4) < narrow_in_four_,
                    .lane = static_cast<int>(lane),
                    .bookmarks_known = chooser_.bookmarks_taken()};
    opened.steps_left = 1 + dice_.below(dice_.one_in(4) ? 16 : 4);
    return opened;
  }

  attempt& start(std::size_t lane) {
    attempt& started = open(lane);
    started.levels.emplace_back(group_).start();
    return *(lanes_[lane] = &started);
  }

  void take_bookmark() {
    const std::size_t subject = dice_.below(kinds_.size());
    const std::size_t side = dice_.below(std::size_t{2});
    if (auto taken = stage_.mark(subject, side, dice_.below(keys_))) chooser_.keep(subject, std::move(*taken));
  }

  void operate(attempt& by, estm::transaction& tx, int steps = 1) {
    for (int i = 0; i != steps; ++i) stage_.perform(by, tx, chooser_.draw(by.draws, by.seen));
    by.steps_left -= steps;
  }

  void advance(attempt& by) {
    const int roll = dice_.below(by.is_long ? 300 : 16);
    if (roll < 2 && by.levels.size() != deepest_nesting) {
      enter_child(by);
      by.levels.emplace_back(by.levels.back()).start();
    } else if (roll < 5 && by.levels.size() != 1) {
      end_child(by);
    } else if (roll == 5) {
      run_nested_block(by);
    } else {
      operate(by, by.levels.back());
    }
  }

  void enter_child(attempt& by) {
    trace_.add(by.number, "starts a child");
    by.seen.enter_child();
  }

  void leave_child(attempt& by, bool keep) {
    trace_.add(by.number, keep ? "keeps the child" : "undoes the child");
    by.seen.leave_child(keep);
    ++(keep ? covered_.children_kept : covered_.children_undone);
  }

  void end_child(attempt& by) {
    const bool keep = dice_.one_in(2);
    keep ? by.levels.back().commit() : by.levels.back().abort();
    by.levels.pop_back();
    leave_child(by, keep);
  }

  // It returns, retries or throws.
  void run_nested_block(attempt& by) {
    const int ending = dice_.below(3);
    const auto body = [&](estm::transaction& tx) {
      operate(by, tx, 1 + dice_.below(4));
      if (ending == 1) estm::retry(tx);
      if (ending == 2) throw planned_exception();
    };
    enter_child(by);
    try {
      estm::or_else(by.levels.back(), body, [](estm::transaction&) {});
    } catch (const planned_exception&) {
      ++covered_.children_undone_by_exception;
    }
    leave_child(by, ending == 0);
  }

  // Nothing is interleaved with it.
  void run_block(std::size_t lane) {
    attempt* by = nullptr;
    try {
      estm::atomically(group_, [&](estm::transaction& tx) {
        if (by != nullptr) throw violation("a block lost although nothing committed meanwhile");
        by = &open(lane);
        operate(*by, tx, by->steps_left);
        if (dice_.one_in(3)) throw planned_exception();
      });
      stage_.committed(*by);
    } catch (const planned_exception&) {
      stage_.close(*by, "throws");
      ++covered_.aborts_by_exception;
    }
  }

  void end(attempt& by) {
    if (by.must_abort || (!by.is_long && dice_.one_in(8))) return abort(by);
    commit(by);
  }

  void abort(attempt& by) {
    by.levels.front().abort();
    stage_.close(by, "aborts");
    ++covered_.aborts;
  }

  void commit(attempt& by) {
    while (by.levels.size() != 1) end_child(by);
    by.levels.front().try_commit() ? stage_.committed(by) : stage_.lost(by);
  }

  dice dice_;
  estm::transaction_group& group_;
  trace& trace_;
  coverage& covered_;
  std::vector<const subject_kind*> kinds_;
  int keys_;
  int narrow_in_four_;
  stage stage_;
  chooser chooser_;
  std::vector<attempt*> lanes_;  // Each has one attempt at a time.
};

void play(const plan& chosen, trace& log, coverage& covered) {
  const long live_before = tracked::live;
  estm::transaction_group home(chosen.rules.id);
  {
    director run(chosen, home, log, covered);
    chosen.has_long_attempt ? run.play_long() : run.play_short();
  }
  home.synchronize();
  const long left = tracked::live - live_before;
  if (left != 0) throw violation("after synchronize(), elements made less those destroyed is " + std::to_string(left));
}

}  // namespace

std::optional<failure> failure_of(const plan& chosen, coverage& covered) {
  trace log;
  try {
    play(chosen, log, covered);
    return std::nullopt;
  } catch (const std::exception& error) {
    return failure{log.text(), error.what()};
  } catch (const estm::abort_exception&) {
    return failure{log.text(), "an operation threw abort_exception"};
  } catch (const estm::retry_exception&) {
    return failure{log.text(), "an operation threw retry_exception"};
  }
}

}  // namespace test::differential
