#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace bench::lee {

// Cells are numbered row by row, with a margin of one all round, so that a search never checks for the edge.
using cell = std::uint32_t;

// From the first pad of a route to the second.
using path = std::vector<cell>;

struct route {
  cell from;
  cell to;
  std::string place;  // Where the file asks for it.
};

struct board {
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::vector<cell> pads{};
  std::vector<route> routes{};

  [[nodiscard]] std::uint32_t stride() const { return width + 2; }
  [[nodiscard]] std::size_t cells() const { return std::size_t{stride()} * (height + 2); }
  [[nodiscard]] cell at(std::uint32_t x, std::uint32_t y) const { return ((y + 1) * stride()) + x + 1; }
  [[nodiscard]] std::uint32_t x_of(cell where) const { return (where % stride()) - 1; }
  [[nodiscard]] std::uint32_t y_of(cell where) const { return (where / stride()) - 1; }
  [[nodiscard]] std::string name_of(cell where) const;
};

inline constexpr int most_cells = 1 << 24;

// Reads the format of Lee-TM: `B width height`, `P x y` for a pad, `J x y x y` for two pads to join, and `E` to end.
board read_board(const std::string& file);

// A square board on which every route can be laid, the same each time.
board generate_board(std::uint32_t side, int routes);

// A line for each path, of `x,y` cells.
std::string as_text(const board& plan, const std::vector<path>& paths);

std::string as_svg(const board& plan, const std::vector<path>& paths);

}  // namespace bench::lee
