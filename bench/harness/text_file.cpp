#include "harness/text_file.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <sstream>
#include <string_view>
#include <system_error>

namespace bench {

namespace {

[[noreturn]] void fail_to(const std::string& verb, const std::string& path) {
  throw std::system_error(errno, std::generic_category(), "cannot " + verb + " '" + path + "'");
}

std::string contents_of(const std::string& path) {
  constexpr std::size_t most_bytes = std::size_t{1} << 28U;
  // Not an ifstream, since libc++ takes a failed read for the end of the file.
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> in(std::fopen(path.c_str(), "rb"), close);
  if (in == nullptr) fail_to("read", path);
  std::string bytes;
  for (std::array<char, 4096> block{}; std::feof(in.get()) == 0;) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), in.get()));
    if (std::ferror(in.get()) != 0) fail_to("read", path);
    if (bytes.size() > most_bytes) throw std::runtime_error("'" + path + "' is larger than 256 MiB");
  }
  return bytes;
}

// Only comments have a use for characters outside ASCII, so UTF-16 loses nothing by being narrowed.
std::string decoded(const std::string& bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) return bytes.substr(3);
  const bool big_endian = bytes.starts_with("\xFE\xFF");
  if (!big_endian && !bytes.starts_with("\xFF\xFE")) return bytes;
  std::string text;
  for (std::size_t i = 2; i + 1 < bytes.size(); i += 2) {
    const char high = bytes[big_endian ? i : i + 1];
    text += high == 0 ? bytes[big_endian ? i + 1 : i] : '?';
  }
  return text;
}

std::vector<std::string> words_of(std::string_view line) {
  std::istringstream in{std::string(line.substr(0, line.find('#')))};
  std::vector<std::string> words;
  for (std::string word; in >> word;) words.push_back(word);
  return words;
}

}  // namespace

void text_line::fail(const std::string& why) const { throw std::runtime_error(place + ": " + why); }

std::int64_t text_line::integer(std::size_t index) const {
  const std::string& word = words.at(index);
  const char* const last = word.data() + word.size();
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(word.data(), last, value);
  if (error == std::errc::result_out_of_range) fail(quoted(index) + " is too large");
  if (error != std::errc() || end != last) fail(quoted(index) + " is not a whole number");
  return value;
}

double text_line::real(std::size_t index) const {
  const std::string& word = words.at(index);
  char* end = nullptr;
  const double value = std::strtod(word.c_str(), &end);
  if (end != word.data() + word.size() || !std::isfinite(value)) fail(quoted(index) + " is not a number such as -1.25");
  return value;
}

std::string text_line::quoted(std::size_t index) const {
  constexpr std::size_t longest = 32;
  std::string word = words.at(index).substr(0, longest);
  std::ranges::replace_if(word, [](unsigned char each) { return each < ' ' || each > '~'; }, '?');
  return "'" + word + (words[index].size() > longest ? "...'" : "'");
}

std::vector<text_line> read_lines(const std::string& path) {
  const std::string text = decoded(contents_of(path));
  std::vector<text_line> lines;
  std::string_view rest = text;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    const std::string_view content = rest.substr(0, rest.find_first_of("\r\n"));
    text_line line{path + ", line " + std::to_string(number), words_of(content)};
    if (content.find('\0') != std::string_view::npos) line.fail("this is not text; save the file as UTF-8");
    if (!line.words.empty()) lines.push_back(std::move(line));
    rest.remove_prefix(content.size());
    if (rest.starts_with('\r')) rest.remove_prefix(1);
    if (rest.starts_with('\n')) rest.remove_prefix(1);
  }
  return lines;
}

void write_file(const std::string& path, const std::string& contents) {
  std::ofstream out(path, std::ios::binary);
  if (!(out << contents << std::flush)) fail_to("write", path);
}

}  // namespace bench
