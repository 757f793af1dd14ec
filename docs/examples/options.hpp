#pragma once

// The command line.

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "words.hpp"

namespace demo {

inline constexpr const char* usage =
    "usage: word_index [--threads N] [--top N] [--find WORD] [PATH...]\n"
    "Indexes the words of files, and of folders recursively (default: the library's sources).\n"
    "  --threads N  how many workers fill the index (default: one for each core)\n"
    "  --top N      print count<TAB>word for the N most frequent words (default: 20)\n"
    "  --find WORD  print path:line for each occurrence of WORD instead\n";

struct options {
  std::size_t threads = std::max(std::thread::hardware_concurrency(), 1U);
  std::size_t top = 20;
  std::optional<std::string> find;
  std::vector<std::string> paths;
  bool help = false;
};

inline std::size_t parse_number(const std::string& flag, const std::string& text, std::size_t least, std::size_t most) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc() && end == text.data() + text.size() && number >= least && number <= most) return number;
  const std::string range = std::to_string(least) + (most == SIZE_MAX ? " up" : " to " + std::to_string(most));
  throw std::invalid_argument(flag + " takes a whole number from " + range + ", not '" + text + "'");
}

inline std::string parse_word(const std::string& text) {
  if (!text.empty() && std::ranges::all_of(with_plain_spaces(text), is_word_byte)) return lower_case(text);
  throw std::invalid_argument("--find takes one word of letters, digits and _, not '" + text + "'");
}

/// Takes `--flag VALUE` and `--flag=VALUE`; all after `--` is a path. Throws std::invalid_argument.
inline options parse_options(const std::vector<std::string>& args) {
  options parsed;
  bool flags_ended = false;
  for (auto arg = args.begin(); arg != args.end(); ++arg) {
    const std::string flag = arg->substr(0, arg->find('='));
    const auto value = [&] {
      if (flag != *arg) return arg->substr(flag.size() + 1);
      if (++arg == args.end()) throw std::invalid_argument(flag + " needs a value");
      return *arg;
    };
    if (flags_ended || !flag.starts_with('-')) {
      parsed.paths.push_back(*arg);
    } else if (*arg == "--") {
      flags_ended = true;
    } else if (flag == "--threads") {
      parsed.threads = parse_number(flag, value(), 1, 1024);
    } else if (flag == "--top") {
      parsed.top = parse_number(flag, value(), 0, SIZE_MAX);
    } else if (flag == "--find") {
      parsed.find = parse_word(value());
    } else if (flag == "--help" || flag == "-h") {
      parsed.help = true;
    } else {
      throw std::invalid_argument("unknown flag '" + *arg + "'");
    }
  }
  if (parsed.paths.empty()) {
    for (const char* layer : {"traits", "estm", "iterators", "containers"}) {
      parsed.paths.push_back(std::string(ESTM_SOURCE_DIR "/") + layer);
    }
  }
  return parsed;
}

}  // namespace demo
