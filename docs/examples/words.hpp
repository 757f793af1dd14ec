#pragma once

// Reading a text file, and splitting it into words.

#include <algorithm>
#include <array>
#include <cerrno>
#include <concepts>
#include <cstddef>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>

#include "encoding.hpp"

namespace demo {

/// The file can be read, but does not hold text that this program understands.
struct not_text : std::runtime_error {
  using std::runtime_error::runtime_error;
};

constexpr bool is_word_byte(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
         static_cast<unsigned char>(c) >= 0x80;
}

inline std::string lower_case(std::string_view word) {
  std::string lowered(word);
  for (char& c : lowered) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lowered;
}

// Mostly Latin text in UTF-16 has a zero in every other byte, and seldom between.
inline bool looks_like_utf16(std::string_view bytes) {
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i != bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1U : 0U;
  const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
  return more > bytes.size() / 4 && fewer <= more / 16;
}

inline bool has_utf16_mark(std::string_view bytes) {
  return bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF");
}

// Throws std::system_error.
inline std::string read_bytes(const std::string& path) {
  const auto close = [](std::FILE* opened) { std::fclose(opened); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"));
  if (!file) throw std::system_error(errno, std::generic_category());

  // Stopping at the first zero spares reading all of a large binary file.
  std::string text;
  bool has_zero = false;
  for (std::array<char, 16384> buffer{}; !has_zero && std::feof(file.get()) == 0;) {
    const std::string_view piece(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file.get()));
    if (std::ferror(file.get()) != 0) throw std::system_error(errno, std::generic_category());
    text += piece;
    has_zero = !has_utf16_mark(text) && piece.find('\0') != std::string_view::npos;
  }
  return text;
}

struct file_text {
  std::string text;     // In UTF-8, with no byte-order mark or no-break space.
  std::string warning;  // Empty unless the encoding is faulty.
};

/// Reads UTF-8, or UTF-16 with a byte-order mark. Throws not_text, or std::system_error if the file cannot be read.
inline file_text read_text(const std::string& path) {
  using namespace std::string_view_literals;
  const std::string bytes = read_bytes(path);
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
    throw not_text("it is UTF-32; convert it to UTF-8");
  }
  const bool is_utf16 = has_utf16_mark(bytes);
  const auto [text, fault] =
      is_utf16 ? from_utf16(bytes, bytes[0] == '\xFE') : decoded{bytes, find_invalid_utf8(bytes)};
  if (text.find('\0') != std::string::npos) {
    throw not_text(!is_utf16 && looks_like_utf16(bytes)
                       ? "its NUL bytes suggest UTF-16 with no byte-order mark; convert it to UTF-8"
                       : "it is binary (it has a NUL byte)");
  }
  if (fault == std::string::npos) return {with_plain_spaces(text), ""};
  const auto line = 1 + std::ranges::count(std::string_view(text).substr(0, fault), '\n');
  return {with_plain_spaces(text), "line " + std::to_string(line) + " is not valid " + (is_utf16 ? "UTF-16" : "UTF-8") +
                                       ", so some words may be wrong"};
}

/// Calls `visit(word, line)` for each longest run of word bytes, lower-cased. The first line is 1.
template <std::invocable<std::string, std::size_t> Visitor>
void for_each_word(std::string_view text, Visitor visit) {
  std::size_t line = 1;
  for (auto at = text.begin(); at != text.end();) {
    if (is_word_byte(*at)) {
      const auto end = std::find_if_not(at, text.end(), is_word_byte);
      visit(lower_case({at, end}), line);
      at = end;
    } else if (*at++ == '\n') {
      ++line;
    }
  }
}

}  // namespace demo
