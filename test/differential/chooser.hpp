#pragma once

#include "differential/oracle.hpp"
#include "differential/step.hpp"
#include "differential/subject.hpp"
#include "support/dice.hpp"

#include <cstddef>
#include <memory>
#include <vector>

namespace test::differential {

inline constexpr int lane_count = 4;

// What the steps of one attempt are drawn from.
struct habits {
  bool narrow = false;  // Only narrow operations, on keys of its lane.
  int lane = 0;
  int bookmarks_known = 0;  // It may use only those taken before it began.
};

// Draws steps at random, and keeps the bookmarks that they may use.
class chooser {
 public:
  chooser(dice random, std::vector<const subject_kind*> kinds, int keys);

  step draw(const habits& of, const witness& seen);
  step draw_filling(std::size_t subject);

  void keep(std::size_t subject, bookmark taken);
  [[nodiscard]] int bookmarks_taken() const { return taken_; }

 private:
  struct numbered_bookmark {
    int number;
    std::shared_ptr<const bookmark> kept;
  };

  const operation& draw_operation(std::size_t subject);
  bool give_bookmark(step& next, const habits& of, const witness& seen);

  dice dice_;
  std::vector<const subject_kind*> kinds_;
  std::vector<std::vector<numbered_bookmark>> bookmarks_;  // The newest few of each subject.
  int keys_;
  int serial_ = 0;
  int taken_ = 0;
};

}  // namespace test::differential
