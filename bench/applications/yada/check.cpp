#include "applications/yada/mesh.hpp"
#include "harness/report.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <vector>

namespace bench::yada {

namespace {

constexpr real rounding = 1e-7L;

real facing_degrees(const side& of) { return degrees_at(of.left.c, of.left.a, of.left.b); }

struct totals {
  explicit totals(const mesh& of) {
    for (const auto& [key, each] : of.sides) {
      area += each.left.area() / 3;
      if (each.is_segment) segment_length += distance(each.left.a, each.left.b);
      grain = std::max(grain, each.left.grain());
    }
  }

  real area = 0;
  real segment_length = 0;
  real grain = 0;
};

// Two segments that meet at `a` at under 60 degrees. Ruppert's algorithm promises nothing between them.
std::vector<triangle> sharp_corners(const mesh& of) {
  std::map<std::uint32_t, std::vector<vertex>> far_ends;
  std::vector<triangle> found;
  const auto meet = [&](const vertex& at, const vertex& end) {
    for (const vertex& other : far_ends[at.id]) {
      if (other.id != end.id && degrees_at(at, end, other) < 60) found.push_back({at, end, other});
    }
    far_ends[at.id].push_back(end);
  };
  for (const auto& [key, each] : of.sides) {
    if (!each.is_segment) continue;
    meet(each.left.a, each.left.b);
    meet(each.left.b, each.left.a);
  }
  return found;
}

}  // namespace

bool is_delaunay(const mesh& in, const side& which) {
  if (which.is_segment) return true;
  const auto twin = in.sides.find(edge_key(which.left.b, which.left.a));
  return twin != in.sides.end() && facing_degrees(which) + facing_degrees(twin->second) < 180 * (1 + rounding);
}

real finest_length(const mesh& input) {
  real lowest = std::numeric_limits<real>::max();
  for (const auto& [key, each] : input.sides) lowest = std::min(lowest, each.left.least_height());
  return lowest / 64;
}

std::string check_refinement(const mesh& input, const mesh& result, int least_degrees) {
  const std::vector<triangle> corners = sharp_corners(input);
  const real finest = finest_length(input);
  real least = 180;
  std::size_t left_over = 0;
  for (const auto& [key, each] : result.sides) {
    const triangle& left = each.left;
    const auto next = result.sides.find(edge_key(left.b, left.c));
    verify(next != result.sides.end() && next->second.left.c.id == left.a.id, "a triangle lacks a side");
    verify(left.area() > 0, "a triangle is flat or turned over");
    verify(is_delaunay(result, each), "the mesh has a gap, or is not Delaunay");
    least = std::min(least, facing_degrees(each));
    if (facing_degrees(each) > least_degrees * (1 - rounding)) continue;
    const bool is_cornered = std::ranges::any_of(
        corners, [&](const triangle& corner) { return distance(corner.a, left.c) < corner.longest_side(); });
    verify(is_cornered && left.shortest_side() < finest, "an angle under the bound could have been mended");
    ++left_over;
  }
  const totals before(input);
  const totals after(result);
  // The points that halve a segment are rounded, and so lie a little off it.
  const real slack = (before.area * rounding / 100) + (before.segment_length * before.grain);
  verify(std::abs(after.area - before.area) < slack, "the area has changed");
  verify(std::abs(after.segment_length / before.segment_length - 1) < rounding, "the segments have changed");
  return std::to_string(result.sides.size() / 3) + " triangles, least angle " + fixed(static_cast<double>(least), 1) +
         (left_over != 0 ? ", " + std::to_string(left_over) + " left in sharp corners" : "");
}

}  // namespace bench::yada
