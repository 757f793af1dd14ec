#pragma once

// UTF-8 and UTF-16.

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

namespace demo {

constexpr char32_t replacement_character = 0xFFFD;

constexpr bool is_surrogate(char32_t code) { return code >= 0xD800 && code <= 0xDFFF; }

inline void append_utf8(std::string& text, char32_t code) {
  constexpr std::array<char32_t, 4> marks{0, 0xC0, 0xE0, 0xF0};
  unsigned following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(marks[following] | (code >> (6 * following)));
  while (following-- != 0) text += static_cast<char>(0x80 | ((code >> (6 * following)) & 0x3F));
}

/// Text in UTF-8, and where the first fault of its source shows in it.
struct decoded {
  std::string text;
  std::size_t first_fault = std::string::npos;
};

/// Each fault becomes a replacement character.
inline decoded from_utf16(std::string_view bytes, bool is_big_endian) {
  const auto unit_at = [&](std::size_t at) -> char32_t {
    const auto byte = [&](bool second) -> char32_t { return static_cast<unsigned char>(bytes[at + (second ? 1 : 0)]); };
    return at + 1 < bytes.size() ? (byte(!is_big_endian) << 8U) | byte(is_big_endian) : 0xD800;
  };
  decoded result;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit_at(at);
    if (code >> 10U == 0xD800 >> 10U && unit_at(at + 2) >> 10U == 0xDC00 >> 10U) {
      code = 0x10000 + ((code & 0x3FF) << 10U) + (unit_at(at += 2) & 0x3FF);
    } else if (is_surrogate(code)) {
      code = replacement_character;
      if (result.first_fault == std::string::npos) result.first_fault = result.text.size();
    }
    append_utf8(result.text, code);
  }
  return result;
}

/// The offset of the first byte that starts no character in its shortest form, or npos.
inline std::size_t find_invalid_utf8(std::string_view text) {
  for (std::size_t at = 0; at != text.size();) {
    const auto lead = static_cast<unsigned char>(text[at]);
    const std::size_t length = lead < 0x80 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    const std::string_view bytes = text.substr(at, length);
    char32_t code = length == 1 ? lead : lead & (0x7FU >> length);
    for (const char each : bytes.substr(1)) code = (code << 6U) | (static_cast<unsigned char>(each) & 0x3FU);
    std::string proper;
    if (code <= 0x10FFFF && !is_surrogate(code)) append_utf8(proper, code);
    if (proper != bytes) return at;
    at += bytes.size();
  }
  return std::string::npos;
}

/// Replaces the no-break space, and its narrow, figure and zero-width forms.
inline std::string with_plain_spaces(std::string_view text) {
  constexpr std::array<std::string_view, 4> spaces{"\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x87", "\xEF\xBB\xBF"};
  std::string plain;
  plain.reserve(text.size());
  for (std::size_t length = 1; !text.empty(); text.remove_prefix(length)) {
    length = 1;
    for (const std::string_view space : spaces)
      length = text.front() == space.front() && text.starts_with(space) ? space.size() : length;
    plain += length == 1 ? text.front() : ' ';
  }
  return plain;
}

}  // namespace demo
