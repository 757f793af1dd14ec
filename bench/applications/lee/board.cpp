#include "applications/lee/board.hpp"

#include "harness/text_file.hpp"
#include "harness/timing.hpp"

#include <algorithm>
#include <array>
#include <iostream>
#include <sstream>
#include <stdexcept>

namespace bench::lee {

namespace {

char command_of(const text_line& line) {
  const std::string& word = line.words.front();
  const std::size_t found = std::string_view("BPJEbpje").find(word);
  if (word.size() != 1 || found == std::string_view::npos) {
    line.fail(line.quoted(0) + " is not a command; a line starts with B, P, J or E, and spaces part its words");
  }
  return "BPJE"[found % 4];
}

void expect_numbers(const text_line& line, std::size_t count, const std::string& form) {
  if (line.words.size() != count + 1) line.fail("expected '" + form + "'");
}

board sized_by(const text_line& line) {
  if (command_of(line) != 'B') line.fail("the board's size must come first, as 'B width height'");
  expect_numbers(line, 2, "B width height");
  const std::int64_t width = line.integer(1);
  const std::int64_t height = line.integer(2);
  if (width < 1 || height < 1 || width > most_cells / height) {
    line.fail("a board has from 1 to " + std::to_string(most_cells) + " cells, not " + line.words[1] + " by " +
              line.words[2]);
  }
  return {static_cast<std::uint32_t>(width), static_cast<std::uint32_t>(height)};
}

cell add_pad(board& plan, const text_line& line, std::size_t first_word) {
  const std::int64_t x = line.integer(first_word);
  const std::int64_t y = line.integer(first_word + 1);
  if (x < 0 || x >= plan.width || y < 0 || y >= plan.height) {
    line.fail(std::to_string(x) + ',' + std::to_string(y) + " is off the board, which runs from 0,0 to " +
              plan.name_of(plan.at(plan.width - 1, plan.height - 1)));
  }
  return plan.pads.emplace_back(plan.at(static_cast<std::uint32_t>(x), static_cast<std::uint32_t>(y)));
}

void drop_repeated_pads(board& plan) {
  std::sort(plan.pads.begin(), plan.pads.end());
  plan.pads.erase(std::unique(plan.pads.begin(), plan.pads.end()), plan.pads.end());
}

}  // namespace

std::string board::name_of(cell where) const { return std::to_string(x_of(where)) + ',' + std::to_string(y_of(where)); }

board read_board(const std::string& file) {
  const std::vector<text_line> lines = read_lines(file);
  if (lines.empty()) throw std::runtime_error(file + ", line 1: the file has no board; start with 'B width height'");
  board plan = sized_by(lines.front());
  for (auto line = lines.begin() + 1; line != lines.end(); ++line) {
    const char command = command_of(*line);
    if (command == 'B') line->fail("the board has a size already");
    if (command == 'P') {
      expect_numbers(*line, 2, "P x y");
      add_pad(plan, *line, 1);
    } else if (command == 'J') {
      expect_numbers(*line, 4, "J x y x y");
      plan.routes.push_back({add_pad(plan, *line, 1), add_pad(plan, *line, 3), line->place});
    } else {
      expect_numbers(*line, 0, "E");
      if (++line != lines.end()) std::cerr << line->place << ": warning: all that follows E is ignored\n";
      break;
    }
  }
  drop_repeated_pads(plan);
  return plan;
}

board generate_board(std::uint32_t side, int routes) {
  board plan{side, side};
  generator random(1);
  // Pads lie on odd rows and columns, so that none is walled in, and a route spans up to a third of the board.
  const std::uint32_t places = side / 2;
  const std::uint32_t span = (places / 3) + 1;
  for (int i = 1; i <= routes; ++i) {
    const std::uint32_t left = below(random, places - span + 1);
    const std::uint32_t top = below(random, places - span + 1);
    const auto new_pad = [&] {
      const std::uint32_t x = left + below(random, span);
      const std::uint32_t y = top + below(random, span);
      return plan.pads.emplace_back(plan.at((2 * x) + 1, (2 * y) + 1));
    };
    plan.routes.push_back({new_pad(), new_pad(), "generated route " + std::to_string(i)});
  }
  drop_repeated_pads(plan);
  return plan;
}

std::string as_text(const board& plan, const std::vector<path>& paths) {
  std::string text;
  for (const path& each : paths) {
    for (const cell where : each) text += plan.name_of(where) + ' ';
    text.back() = '\n';
  }
  return text;
}

std::string as_svg(const board& plan, const std::vector<path>& paths) {
  constexpr std::array colours{"#f2b84b", "#6fd0e8", "#f28779", "#a6e07a", "#d4a6f7", "#f5e9a0"};
  const std::uint32_t zoom = std::max(1U, 1200 / std::max(plan.width, plan.height));
  std::ostringstream out;
  out << "<svg xmlns='http://www.w3.org/2000/svg' width='" << zoom * plan.width << "' height='" << zoom * plan.height
      << "' viewBox='0 0 " << plan.width << ' ' << plan.height << "'>\n"
      << "<rect width='100%' height='100%' fill='#0f2e22'/>\n"
      << "<g transform='translate(0.5 0.5)' fill='none' stroke-width='0.5' stroke-linejoin='round'>\n";
  for (std::size_t i = 0; i != paths.size(); ++i) {
    std::string points = as_text(plan, {paths[i]});
    points.pop_back();
    out << "<polyline stroke='" << colours[i % colours.size()] << "' points='" << points << "'/>\n";
  }
  for (const cell pad : plan.pads) {
    out << "<circle cx='" << plan.x_of(pad) << "' cy='" << plan.y_of(pad) << "' r='0.5' fill='white'/>\n";
  }
  out << "</g>\n</svg>\n";
  return out.str();
}

}  // namespace bench::lee
