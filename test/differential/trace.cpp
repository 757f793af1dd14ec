#include "differential/trace.hpp"

#include <sstream>

namespace test::differential {

std::string text_of(const numbers& values) {
  std::string text;
  for (const int each : values) text += " " + std::to_string(each);
  return text.empty() ? " nothing" : text;
}

std::string trace::text() const {
  std::ostringstream out;
  for (const auto& [attempt, words, made, results] : lines_) {
    out << 'T' << attempt << ' ' << words;
    if (made.what != nullptr) {
      out << (made.side == 0 ? " left: " : " right: ") << made.what->name << " (key " << made.key << ", pick "
          << made.pick << ", serial " << made.serial;
      if (made.kept) out << ", kept " << made.kept->serial;
      out << ") ->" << text_of(results);
    }
    out << '\n';
  }
  return out.str();
}

}  // namespace test::differential
