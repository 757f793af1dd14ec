#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

namespace bench::yada {

// The extra digits keep the signs right for the thin triangles along a hull.
using real = long double;

struct vertex {
  double x;
  double y;
  std::uint32_t id;
};

// Names the edge from `a` to `b`, which is not that from `b` to `a`.
inline std::uint64_t edge_key(const vertex& a, const vertex& b) { return (std::uint64_t{a.id} << 32U) | b.id; }
inline std::uint32_t id_at_start(std::uint64_t key) { return static_cast<std::uint32_t>(key >> 32U); }
inline std::uint32_t id_at_end(std::uint64_t key) { return static_cast<std::uint32_t>(key); }

// The products of the vectors from `at` to `a` and to `b`.
inline real dot(const vertex& at, const vertex& a, const vertex& b) {
  return ((real{a.x} - at.x) * (real{b.x} - at.x)) + ((real{a.y} - at.y) * (real{b.y} - at.y));
}
inline real cross(const vertex& at, const vertex& a, const vertex& b) {
  return ((real{a.x} - at.x) * (real{b.y} - at.y)) - ((real{a.y} - at.y) * (real{b.x} - at.x));
}

inline real distance(const vertex& a, const vertex& b) { return std::sqrt(dot(a, b, b)); }

inline real degrees_at(const vertex& at, const vertex& a, const vertex& b) {
  return std::atan2(std::abs(cross(at, a, b)), dot(at, a, b)) * 180 / std::numbers::pi_v<real>;
}

// Its corners go anticlockwise.
struct triangle {
  [[nodiscard]] real area() const { return cross(a, b, c) / 2; }
  [[nodiscard]] real shortest_side() const { return std::sqrt(std::min({dot(a, b, b), dot(b, c, c), dot(c, a, a)})); }
  [[nodiscard]] real longest_side() const { return std::sqrt(std::max({dot(a, b, b), dot(b, c, c), dot(c, a, a)})); }

  [[nodiscard]] real least_height() const { return 2 * area() / longest_side(); }

  // How far a point near it may move when it is rounded.
  [[nodiscard]] real grain() const {
    return std::max({std::hypot(a.x, a.y), std::hypot(b.x, b.y), std::hypot(c.x, c.y)}) *
           std::numeric_limits<double>::epsilon();
  }

  // Of the circle through the corners.
  [[nodiscard]] real radius() const { return std::sqrt(dot(a, b, b) * dot(b, c, c) * dot(c, a, a)) / (4 * area()); }

  [[nodiscard]] vertex centre(std::uint32_t id) const {
    const real to_b = dot(a, b, b) / (4 * area());
    const real to_c = dot(a, c, c) / (4 * area());
    return {static_cast<double>(a.x + (to_b * (real{c.y} - a.y)) - (to_c * (real{b.y} - a.y))),
            static_cast<double>(a.y + (to_c * (real{b.x} - a.x)) - (to_b * (real{c.x} - a.x))), id};
  }

  [[nodiscard]] bool circle_holds(const vertex& p) const {
    return (dot(p, a, a) * cross(p, b, c)) + (dot(p, b, b) * cross(p, c, a)) + (dot(p, c, c) * cross(p, a, b)) > 0;
  }

  vertex a;
  vertex b;
  vertex c;
};

}  // namespace bench::yada
