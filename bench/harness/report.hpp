#pragma once

#include "harness/options.hpp"

#include <fstream>
#include <string>
#include <vector>

namespace bench {

// A workload's results: a table on stdout, and the same rows as CSV with --csv FILE.
class report {
 public:
  explicit report(options& given);

  // A leading '<' aligns a column to the left; trailing spaces widen it.
  void columns(const std::vector<std::string>& names);
  void row(const std::vector<std::string>& cells);

  // A line of prose, on stdout alone.
  static void note(const std::string& text);

 private:
  std::optional<std::string> csv_path_;
  std::ofstream csv_;
  std::vector<int> widths_;  // Negative for a column aligned to the left.
};

std::string fixed(double value, int decimals = 2);

// Shows what is running, if stderr is a terminal. An empty text clears it.
void progress(const std::string& text);

}  // namespace bench
