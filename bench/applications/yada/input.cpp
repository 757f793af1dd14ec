#include "applications/yada/mesh.hpp"
#include "harness/text_file.hpp"
#include "harness/timing.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

namespace bench::yada {

namespace {

// A file in which a line of counts says how many rows follow.
class counted_file {
 public:
  explicit counted_file(const std::string& path) : lines_(read_lines(path)) {
    if (lines_.empty()) throw std::runtime_error(path + ", line 1: the file is empty");
  }

  [[nodiscard]] const text_line& first() const { return lines_.front(); }

  // The rows that the next line counts. `form` shows the words that each must start with.
  std::span<const text_line> rows(const std::string& what, const std::string& form) {
    if (next_ == lines_.size()) lines_.back().fail("the file ends before the number of " + what);
    const text_line& head = lines_[next_++];
    const std::int64_t count = head.integer(0);
    if (count < 0 || std::cmp_greater(count, lines_.size() - next_)) {
      head.fail("it counts " + std::to_string(count) + " " + what + ", but " + std::to_string(lines_.size() - next_) +
                " lines follow");
    }
    const auto found = std::span(lines_).subspan(next_, static_cast<std::size_t>(count));
    next_ += found.size();
    for (const text_line& each : found) {
      if (std::cmp_less_equal(each.words.size(), std::ranges::count(form, ' '))) each.fail("expected '" + form + "'");
      std::ignore = each.integer(0);
    }
    return found;
  }

  void expect_end(const std::string& what) const {
    if (next_ != lines_.size()) lines_[next_].fail("there are more " + what + " than the first line counts");
  }

 private:
  std::vector<text_line> lines_;
  std::size_t next_ = 0;
};

using vertex_table = std::map<std::int64_t, vertex>;

vertex_table read_vertices(const std::string& path) {
  counted_file file(path);
  if (file.first().words.size() < 2 || file.first().integer(1) != 2) file.first().fail("expected 'vertices 2'");
  vertex_table all;
  for (const text_line& row : file.rows("vertices", "id x y")) {
    for (const std::size_t word : {1U, 2U}) {
      if (std::abs(row.real(word)) > 1e50) row.fail(row.quoted(word) + " is too large");
    }
    const vertex made{row.real(1), row.real(2), static_cast<std::uint32_t>(all.size())};
    if (!all.try_emplace(row.integer(0), made).second) row.fail("there is a vertex " + row.quoted(0) + " already");
  }
  file.expect_end("vertices");
  return all;
}

// False if another triangle has one of the sides.
bool add(mesh& to, const triangle& made) {
  const auto& [a, b, c] = made;
  const auto add_side = [&](const triangle& left) {
    return to.sides.try_emplace(edge_key(left.a, left.b), side{left, false}).second;
  };
  return add_side({a, b, c}) && add_side({b, c, a}) && add_side({c, a, b});
}

void mark_boundary(mesh& of) {
  for (auto& [key, each] : of.sides) each.is_segment = !of.sides.contains(edge_key(each.left.b, each.left.a));
}

}  // namespace

mesh read_mesh(const std::string& prefix) {
  const vertex_table vertices = read_vertices(prefix + ".node");
  const auto vertex_in = [&](const text_line& row, std::size_t word) {
    const auto found = vertices.find(row.integer(word));
    if (found == vertices.end()) row.fail("there is no vertex " + row.quoted(word));
    return found->second;
  };
  mesh made{{}, static_cast<std::uint32_t>(vertices.size())};

  counted_file elements(prefix + ".ele");
  const auto triangles = elements.rows("triangles", "id a b c");
  elements.expect_end("triangles");
  if (triangles.empty()) elements.first().fail("the mesh has no triangles");
  const auto triangle_in = [&](const text_line& row) {
    triangle found{vertex_in(row, 1), vertex_in(row, 2), vertex_in(row, 3)};
    if (found.area() < 0) std::swap(found.b, found.c);
    return found;
  };
  for (const text_line& row : triangles) {
    const triangle each = triangle_in(row);
    if (each.area() == 0) row.fail("the triangle's corners lie on one line");
    if (each.least_height() < 1e4 * each.grain()) {
      row.fail("the triangle is too thin for the digits of its coordinates; drop it, or move the mesh nearer to 0,0");
    }
    if (!add(made, each)) row.fail("the triangle overlaps an earlier one");
  }
  mark_boundary(made);

  // The holes that follow the segments are those that the triangles leave.
  counted_file outline(prefix + ".poly");
  if (outline.first().integer(0) != 0) outline.first().fail("expected 0 vertices; put them in the .node file");
  std::ignore = outline.rows("vertices", "id x y");
  for (const text_line& row : outline.rows("segments", "id a b")) {
    const vertex a = vertex_in(row, 1);
    const vertex b = vertex_in(row, 2);
    if (made.sides.count(edge_key(a, b)) + made.sides.count(edge_key(b, a)) == 0) row.fail("no triangle has this side");
    for (const std::uint64_t key : {edge_key(a, b), edge_key(b, a)}) {
      if (made.sides.contains(key)) made.sides.at(key).is_segment = true;
    }
  }
  std::ignore = outline.rows("holes", "id x y");

  for (const text_line& row : triangles) {
    const auto [a, b, c] = triangle_in(row);
    for (const std::uint64_t key : {edge_key(a, b), edge_key(b, c), edge_key(c, a)}) {
      if (!is_delaunay(made, made.sides.at(key)))
        row.fail("the triangle is not Delaunay; its circle holds a neighbour");
    }
  }
  return made;
}

mesh generate_mesh(std::uint32_t cells) {
  generator random(1);
  std::vector<double> xs{0};
  std::vector<double> ys{0};
  for (std::vector<double>* axis : {&xs, &ys}) {
    while (axis->size() <= cells) axis->push_back(axis->back() + 1 + below(random, 16));
  }
  const auto at = [&](std::uint32_t x, std::uint32_t y) { return vertex{xs[x], ys[y], (y * (cells + 1)) + x}; };
  mesh made{{}, (cells + 1) * (cells + 1)};
  for (std::uint32_t y = 0; y != cells; ++y) {
    for (std::uint32_t x = 0; x != cells; ++x) {
      add(made, {at(x, y), at(x + 1, y), at(x + 1, y + 1)});
      add(made, {at(x, y), at(x + 1, y + 1), at(x, y + 1)});
    }
  }
  mark_boundary(made);
  return made;
}

}  // namespace bench::yada
