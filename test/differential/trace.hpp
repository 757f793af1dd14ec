#pragma once

#include "differential/step.hpp"
#include "support/containers.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace test::differential {

std::string text_of(const numbers& values);

// All that a run has done. It becomes text only on a failure.
class trace {
 public:
  void add(int attempt, std::string_view event) { lines_.push_back({attempt, event, {}, {}}); }

  // The results are filled in afterwards, so that a step that throws is shown too.
  numbers& add(int attempt, std::string_view subject, const step& made) {
    lines_.push_back({attempt, subject, made, {}});
    return lines_.back().results;
  }

  [[nodiscard]] std::string text() const;

 private:
  struct line {
    int attempt;
    std::string_view words;
    step made;
    numbers results;
  };

  std::vector<line> lines_;
};

}  // namespace test::differential
