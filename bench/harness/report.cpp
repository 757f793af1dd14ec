#include "harness/report.hpp"

#include <unistd.h>

#include <cstdlib>
#include <iomanip>
#include <iostream>
#include <sstream>

namespace bench {

report::report(options& given) : csv_path_(given.text("csv", "also write the table to this file as CSV")) {}

void report::columns(const std::vector<std::string>& names) {
  if (csv_path_ && !csv_.is_open()) {
    csv_.open(*csv_path_);
    if (!csv_) throw bad_usage("cannot write '" + *csv_path_ + "'");
  }
  widths_.clear();
  std::vector<std::string> titles;
  for (const std::string& name : names) {
    const bool left = name.starts_with('<');
    const std::string title = name.substr(left ? 1 : 0);
    widths_.push_back(static_cast<int>(title.size()) * (left ? -1 : 1));
    const std::size_t first = title.find_first_not_of(' ');
    titles.push_back(title.substr(first, title.find_last_not_of(' ') + 1 - first));
  }
  row(titles);
}

void report::row(const std::vector<std::string>& cells) {
  progress("");
  for (std::size_t i = 0; i != cells.size(); ++i) {
    const int width = widths_.at(i);
    std::cout << (i == 0 ? "" : "  ") << (width < 0 ? std::left : std::right) << std::setw(std::abs(width)) << cells[i];
    if (!csv_.is_open()) continue;
    const char* quote = cells[i].find(',') != std::string::npos ? "\"" : "";
    csv_ << (i == 0 ? "" : ",") << quote << cells[i] << quote;
  }
  std::cout << '\n' << std::flush;
  if (csv_.is_open() && !(csv_ << '\n' << std::flush)) throw std::runtime_error("writing the CSV file failed");
}

void report::note(const std::string& text) {
  progress("");
  std::cout << text << '\n' << std::flush;
}

std::string fixed(double value, int decimals) {
  std::ostringstream out;
  out << std::fixed << std::setprecision(decimals) << value;
  return out.str();
}

void progress(const std::string& text) {
  if (isatty(STDERR_FILENO) != 0) std::cerr << "\r\x1b[K" << text << std::flush;
}

}  // namespace bench
