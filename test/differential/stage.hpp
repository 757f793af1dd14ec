#pragma once

#include <estm/estm.hpp>

#include "differential/chooser.hpp"
#include "differential/oracle.hpp"
#include "differential/run.hpp"
#include "differential/subject.hpp"
#include "differential/trace.hpp"

#include <cstddef>
#include <deque>
#include <list>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

namespace test::differential {

struct attempt {
  attempt(int name, const state& latest) : number(name), seen(latest) {}

  int number;
  witness seen;
  std::deque<estm::transaction> levels;  // Those started by hand. The innermost is last.
  habits draws;
  int steps_left = 0;
  bool is_long = false;
  bool filled_a_local = false;
  std::vector<step> bookmarked;  // Its steps that used a kept iterator.
  bool must_abort = false;       // Going on would meet a known fault.
};

// The subjects of a run, their committed models and the open attempts. It keeps them in step, and chooses nothing.
// Its members throw violation when they see the engine break a promise.
class stage {
 public:
  stage(estm::transaction_group& home, const std::vector<const subject_kind*>& kinds, trace& log, coverage& covered);

  // The caller starts the transaction.
  attempt& open();
  void perform(attempt& by, estm::transaction& tx, const step& next);

  // Each of these ends `ended`, whose transaction is over.
  void committed(attempt& ended);
  void lost(attempt& ended);
  void close(attempt& ended, std::string_view how);

  void compare_contents();
  [[nodiscard]] std::optional<bookmark> mark(std::size_t subject, std::size_t side, int pick);

 private:
  bool holds(const state& models);

  std::vector<const subject_kind*> kinds_;
  std::vector<std::unique_ptr<subject>> subjects_;
  state latest_;
  std::list<attempt> open_;  // After the subjects, so that they end first.
  trace& trace_;
  coverage& covered_;
  int attempts_ = 0;
};

}  // namespace test::differential
