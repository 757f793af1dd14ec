#pragma once

// Judges attempts by replaying them on models. It knows nothing of how the engine works.

#include "differential/step.hpp"
#include "differential/subject.hpp"

#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace test::differential {

struct violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A model for each subject of the run. States share a model until one of them changes it.
using state = std::vector<std::shared_ptr<model>>;

bool same_contents(const state& a, const state& b);

// The side that holds the bookmark's element, if it is certain that the element lives.
std::optional<std::size_t> side_of(const bookmark& kept, const model& in);

// All that one attempt has done and seen, and the committed states that explain it.
class witness {
 public:
  explicit witness(const state& latest) { offer(latest); }

  // Tells of a rival's commit, to which the attempt's snapshot may move.
  void offer(const state& committed);

  // Throws violation if no one state explains these results and all before them.
  void observe(const step& made, const numbers& results);

  void enter_child() { record({event::enter, {}, {}}); }
  void leave_child(bool keep) { record({keep ? event::keep : event::undo, {}, {}}); }

  [[nodiscard]] bool has_rival() const { return offered_ > 1; }
  [[nodiscard]] bool may_have_written() const { return may_have_written_; }

  // Why the latest state does not explain the attempt, if it does not.
  [[nodiscard]] const std::string& objection() const { return objection_; }

  // The states that a commit now may leave: the replay on the latest, if that explains the attempt, and the latest as
  // it is, if the attempt changes nothing in an older state that explains it. If there is none it must not commit.
  [[nodiscard]] std::vector<state> outcomes() const;

  // As side_of, if the answer is the same whichever state the attempt is reading.
  [[nodiscard]] std::optional<std::size_t> certain_side_of(const bookmark& kept, std::size_t subject) const;

 private:
  struct event {
    enum { operate, enter, keep, undo } type;
    step made;
    numbers results;
  };

  struct candidate {
    std::size_t age;  // How many states were offered before it.
    state committed;
    std::vector<state> levels;  // The innermost is last.
  };

  bool explains(candidate& by, const event& next);
  void record(event next);

  std::vector<event> log_;
  std::vector<candidate> candidates_;  // The oldest is first.
  state latest_;
  std::string objection_;
  std::size_t offered_ = 0;
  bool may_have_written_ = false;
};

}  // namespace test::differential
