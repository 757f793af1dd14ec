// STAMP's mesh refinement, by Ruppert's algorithm. A transaction takes a triangle with a small angle, removes all whose
// circles hold the centre of its own, and joins that centre to the rim of the cavity. The mesh is one hash table.

#include "applications/yada/mesh.hpp"
#include "harness/comparison.hpp"
#include "harness/queues.hpp"
#include "harness/tables.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <unordered_map>
#include <utility>
#include <vector>

namespace bench::yada {

namespace {

template <memory Memory>
class refinement {
 public:
  refinement(Memory& where, const mesh* input, int least_degrees)
      : memory_(where),
        input_(*input),
        least_degrees_(least_degrees),
        least_sine_(std::sin(least_degrees * std::numbers::pi_v<real> / 180)),
        finest_(finest_length(*input)),
        sides_(where.group()),
        bad_(where.group()) {}

  outcome run(const setting& how) {
    memory_.atomically([&](transaction& tx) { load(tx); });
    const std::size_t most_ids = (1U << 20U) + (8 * input_.sides.size());
    std::atomic<std::uint32_t> ids_taken{0};
    const double seconds = run_threads(how.threads, [&](int /*thread*/) {
      constexpr std::uint32_t ids_at_a_time = 256;
      std::uint32_t id = 0;
      while (const auto next = memory_.atomically([&](transaction& tx) { return bad_.try_pop(tx); })) {
        if (id % ids_at_a_time == 0) id = ids_taken.fetch_add(ids_at_a_time);
        if (id > most_ids) {
          throw std::runtime_error("the mesh needs too many new vertices; widen its narrowest gap, or lower --angle");
        }
        memory_.atomically([&](transaction& tx) { mend(tx, *next, input_.first_free_id + id); });
        ++id;
      }
    });
    const mesh result = memory_.read_only([&](transaction& tx) { return unload(tx); });
    return {result.sides.size() / 3, seconds, 0, check_refinement(input_, result, least_degrees_)};
  }

 private:
  using transaction = typename Memory::transaction;

  // A side, less the two corners that whoever looks it up has already.
  struct far_corner {
    vertex corner;
    bool is_segment;
  };

  struct edge {
    vertex from;
    vertex to;
    bool is_segment = false;
  };

  // The triangles whose circles hold a point.
  struct cavity {
    std::vector<edge> inner;
    std::vector<edge> rim;
    std::optional<edge> obstacle;  // A segment that the point is too near to, or behind.
  };

  std::optional<far_corner> left_of(transaction& tx, const vertex& from, const vertex& to) const {
    const auto& sides = sides_.ro(tx);
    const auto found = sides.find(edge_key(from, to));
    return found != sides.end() ? std::optional(found->second) : std::nullopt;
  }

  // Widens a cavity through those of its edges that are `open`. For a point on a segment there are no obstacles.
  cavity dig(transaction& tx, const vertex& point, std::vector<edge> open, bool is_on_segment) const {
    cavity dug;
    for (std::size_t i = 0; i != open.size() && !dug.obstacle; ++i) {
      const vertex from = open[i].from;
      const vertex to = open[i].to;
      const auto beyond = left_of(tx, to, from);
      const bool is_segment = !beyond || beyond->is_segment;
      if (!is_segment && triangle{to, from, beyond->corner}.circle_holds(point)) {
        dug.inner.insert(dug.inner.end(), {{from, to}, {to, from}});
        open.insert(open.end(), {{from, beyond->corner}, {beyond->corner, to}});
        continue;
      }
      dug.rim.push_back({from, to, is_segment});
      if (is_segment && !is_on_segment && (dot(point, from, to) < 0 || cross(from, to, point) <= 0)) {
        dug.obstacle = dug.rim.back();
      }
    }
    return dug;
  }

  // `halved` is the segment that the point lies on, if there is one.
  void fill(transaction& tx, const cavity& dug, const vertex& point, const edge* halved) {
    const auto is_half = [&](const vertex& end) {
      return halved != nullptr && (end.id == halved->from.id || end.id == halved->to.id);
    };
    auto&& sides = sides_.rw(tx);
    for (const edge& each : dug.inner) sides.erase(edge_key(each.from, each.to));
    for (const auto& [from, to, is_segment] : dug.rim) {
      sides.insert_or_assign(edge_key(from, to), far_corner{point, is_segment});
      sides.try_emplace(edge_key(to, point), far_corner{from, is_half(to)});
      sides.try_emplace(edge_key(point, from), far_corner{to, is_half(from)});
      note_if_bad(tx, {from, to, point});
    }
  }

  void halve(transaction& tx, const edge& segment, std::uint32_t id) {
    const vertex middle{std::midpoint(segment.from.x, segment.to.x), std::midpoint(segment.from.y, segment.to.y), id};
    const std::array both_ways{segment, edge{segment.to, segment.from}};
    std::vector<edge> open;
    for (const edge& each : both_ways) {
      if (const auto left = left_of(tx, each.from, each.to)) {
        open.insert(open.end(), {{each.to, left->corner}, {left->corner, each.from}});
      }
    }
    cavity dug = dig(tx, middle, std::move(open), true);
    dug.inner.insert(dug.inner.end(), both_ways.begin(), both_ways.end());
    fill(tx, dug, middle, &segment);
  }

  // Adds at most one vertex, and gives it this id.
  void mend(transaction& tx, const triangle& bad, std::uint32_t id) {
    const auto now = left_of(tx, bad.a, bad.b);
    if (!now || now->corner.id != bad.c.id) return;
    const vertex centre = bad.centre(id);
    const cavity dug = dig(tx, centre, {{bad.a, bad.b}, {bad.b, bad.c}, {bad.c, bad.a}}, false);
    if (!dug.obstacle) return fill(tx, dug, centre, nullptr);
    halve(tx, *dug.obstacle, id);
    bad_.push(tx, bad);
  }

  void note_if_bad(transaction& tx, const triangle& made) {
    const real shortest = made.shortest_side();
    if (shortest >= finest_ && shortest < 2 * made.radius() * least_sine_) bad_.push(tx, made);
  }

  void load(transaction& tx) {
    sides_.rw(tx).clear();
    for (const auto& [key, each] : input_.sides) {
      const triangle& left = each.left;
      sides_.rw(tx).try_emplace(key, far_corner{left.c, each.is_segment});
      if (left.a.id < std::min(left.b.id, left.c.id)) note_if_bad(tx, left);
    }
  }

  mesh unload(transaction& tx) const {
    std::unordered_map<std::uint32_t, vertex> by_id;
    for (const auto& [key, each] : sides_.ro(tx)) by_id[each.corner.id] = each.corner;
    mesh made;
    for (const auto& [key, each] : sides_.ro(tx)) {
      made.sides[key] = {{by_id[id_at_start(key)], by_id[id_at_end(key)], each.corner}, each.is_segment};
    }
    return made;
  }

  Memory& memory_;
  const mesh& input_;
  int least_degrees_;
  real least_sine_;
  real finest_;
  unordered_map_in<Memory, std::uint64_t, far_corner> sides_;
  queue_in<Memory, triangle> bad_;
};

void run(options& given) {
  const int degrees = given.number("angle", 20, 1, 20, "the least angle to leave, in degrees");
  const int cells = given.number("cells", 100, 1, 1000, "the width and height of a generated mesh");
  comparison versions(given, "triangles");
  const auto prefix = given.operand("PREFIX", "a mesh in PREFIX.node, PREFIX.ele and PREFIX.poly; else generated");
  given.done();
  const mesh input = prefix ? read_mesh(*prefix) : generate_mesh(static_cast<std::uint32_t>(cells));
  compare_memories<refinement>(versions, "yada", &input, degrees);
}

const registration entry("yada", "STAMP's refinement of a Delaunay mesh: a hash table and a queue", &run);

}  // namespace

}  // namespace bench::yada
