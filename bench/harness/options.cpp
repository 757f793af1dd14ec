#include "harness/options.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string_view>
#include <utility>

namespace bench {

namespace {

template <class T>
  requires requires(std::ostream& out, const T& value) { out << value; }
std::string joined(const std::vector<T>& values) {
  std::ostringstream out;
  for (const T& each : values) out << (&each == values.data() ? "" : ",") << each;
  return out.str();
}

std::vector<std::string> split(const std::string& list) {
  std::vector<std::string> parts(1);
  for (const char each : list) {
    if (each == ',') {
      parts.emplace_back();
    } else {
      parts.back() += each;
    }
  }
  return parts;
}

int parse_number(const std::string& flag, const std::string& text, int least, int most) {
  const bool power = text.starts_with("2^");
  const std::string_view digits = std::string_view(text).substr(power ? 2 : 0);
  const char* const last = std::to_address(digits.end());
  int value = 0;
  const auto [end, error] = std::from_chars(std::to_address(digits.begin()), last, value);
  const bool valid = error == std::errc() && end == last && (!power || (value >= 0 && value < 31));
  if (valid && power) value = 1 << value;
  if (!valid || value < least || value > most) {
    throw bad_usage("--" + flag + " takes a whole number from " + std::to_string(least) + " to " +
                    std::to_string(most) + ", not '" + text + "'");
  }
  return value;
}

}  // namespace

options::options(std::string workload, const std::vector<std::string>& words) : workload_(std::move(workload)) {
  for (const std::string& word : words) {
    const std::size_t equals = word.starts_with("--") ? word.find('=') : std::string::npos;
    words_.push_back(word.substr(0, equals));
    if (equals != std::string::npos) words_.push_back(word.substr(equals + 1));
  }
}

std::optional<std::string> options::take(const std::string& flag, const std::string& help, const std::string& usual) {
  help_ += "  --" + flag + "\n      " + help + (usual.empty() ? "" : " (default " + usual + ")") + '\n';
  std::optional<std::string> value;
  for (auto at = words_.begin(); (at = std::find(at, words_.end(), "--" + flag)) != words_.end();) {
    if (at + 1 == words_.end()) throw bad_usage("--" + flag + " needs a value");
    value = at[1];
    at = words_.erase(at, at + 2);
  }
  return value;
}

std::optional<std::string> options::text(const std::string& flag, const std::string& help) {
  return take(flag, help, "");
}

double options::seconds(const std::string& flag, double usual, const std::string& help) {
  const auto given = take(flag, help, joined(std::vector{usual}));
  if (!given) return usual;
  char* end = nullptr;
  const double value = std::strtod(given->c_str(), &end);
  const bool in_range = value > 0 && value <= 3600;
  if (*end != '\0' || !in_range) throw bad_usage("--" + flag + " takes seconds, up to 3600, not '" + *given + "'");
  return value;
}

int options::number(const std::string& flag, int usual, int least, int most, const std::string& help) {
  const auto given = take(flag, help, std::to_string(usual));
  return given ? parse_number(flag, *given, least, most) : usual;
}

std::vector<int> options::numbers(const std::string& flag, std::vector<int> usual, int least, int most,
                                  const std::string& help) {
  const auto given = take(flag, help, joined(usual));
  if (!given) return usual;
  std::vector<int> values;
  for (const std::string& each : split(*given)) values.push_back(parse_number(flag, each, least, most));
  return values;
}

std::vector<std::string> options::choices(const std::string& flag, const std::vector<std::string>& allowed,
                                          std::vector<std::string> usual, const std::string& help) {
  const auto given = take(flag, help + ": " + joined(allowed), joined(usual));
  if (!given) return usual;
  std::vector<std::string> values = split(*given);
  const auto unknown =
      std::ranges::find_if(values, [&](const auto& each) { return std::ranges::count(allowed, each) == 0; });
  if (unknown != values.end()) throw bad_usage("--" + flag + " takes " + joined(allowed) + ", not '" + *unknown + "'");
  return values;
}

std::optional<std::string> options::operand(const std::string& name, const std::string& help) {
  help_ += "  " + name + "\n      " + help + '\n';
  if (words_.empty() || words_.front().starts_with("--")) return std::nullopt;
  std::string word = std::move(words_.front());
  words_.erase(words_.begin());
  return word;
}

void options::done() {
  if (std::ranges::count(words_, "--help") != 0) {
    std::cout << "usage: estm_bench " << workload_ << " [FLAG VALUE...]\n" << help_;
    throw help_shown{};
  }
  if (!words_.empty()) throw bad_usage(workload_ + " does not take '" + words_.front() + "'; see its --help");
}

}  // namespace bench
