#pragma once

#include "applications/yada/geometry.hpp"

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>

namespace bench::yada {

// One side of a triangle, which lies to its left. A *segment* is an edge that may be split but not removed, as are all
// those on the boundary.
struct side {
  triangle left;  // From `a` to `b` along the side.
  bool is_segment;
};

// A constrained Delaunay triangulation, by edge_key(). Its vertices' ids are below `first_free_id`.
struct mesh {
  std::map<std::uint64_t, side> sides;
  std::uint32_t first_free_id = 0;
};

// Reads PREFIX.node, PREFIX.ele and PREFIX.poly, in the formats of the program Triangle. It throws std::runtime_error,
// with the file and the line. Triangles that overlap go unnoticed unless they share a side.
mesh read_mesh(const std::string& prefix);

// A grid of so many rectangles each way, of uneven sizes, with a diagonal in each.
mesh generate_mesh(std::uint32_t cells);

// Refinement leaves a triangle alone if it has a side shorter than this, or it could go on for ever in a sharp corner.
real finest_length(const mesh& input);

// Throws unless `result` is a Delaunay mesh of the same area and segments, with no angle under the bound but in a
// sharp corner of the input. Returns a summary.
std::string check_refinement(const mesh& input, const mesh& result, int least_degrees);

// Whether the side is a segment, or the angles that face it come to no more than 180 degrees, but for rounding.
bool is_delaunay(const mesh& in, const side& which);

}  // namespace bench::yada
