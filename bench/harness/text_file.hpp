#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench {

// A line of an input file that has something on it.
struct text_line {
  std::string place;  // The file and the line's number, for messages.
  std::vector<std::string> words;

  // These throw std::runtime_error, with a message that starts with the place.
  [[noreturn]] void fail(const std::string& why) const;
  [[nodiscard]] std::int64_t integer(std::size_t index) const;
  [[nodiscard]] double real(std::size_t index) const;

  // A word in quotes, cut short and made printable.
  [[nodiscard]] std::string quoted(std::size_t index) const;
};

// Splits a file into lines of words, leaving out blank lines and comments from # on. It takes any line ending, and
// UTF-8 or, after a byte-order mark, UTF-16.
std::vector<text_line> read_lines(const std::string& path);

// Throws std::runtime_error if the file cannot be written.
void write_file(const std::string& path, const std::string& contents);

}  // namespace bench
