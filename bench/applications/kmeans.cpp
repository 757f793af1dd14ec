// STAMP's k-means clustering. Threads find the nearest centre of each point, and add the point to that cluster's sum
// in a transaction. As in "Type-Aware Transactions for Faster Concurrent Code", a sum is not split by coordinate.

#include <estm/counter.hpp>

#include "harness/comparison.hpp"
#include "harness/memory.hpp"
#include "harness/text_file.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <barrier>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace bench {

namespace {

struct point_set {
  std::size_t dimensions = 0;
  std::vector<double> coordinates{};

  [[nodiscard]] std::size_t size() const { return coordinates.size() / dimensions; }
  std::span<const double> operator[](std::size_t i) const { return {&coordinates[i * dimensions], dimensions}; }
  friend bool operator==(const point_set&, const point_set&) = default;
};

// STAMP's format: a line for each point, with an id and then the coordinates.
point_set read_points(const std::string& file) {
  const std::vector<text_line> lines = read_lines(file);
  if (lines.empty()) throw std::runtime_error(file + ", line 1: the file has no points");
  point_set points{lines.front().words.size() - 1};
  for (const text_line& line : lines) {
    const std::size_t given = line.words.size() - 1;
    if (given == 0) line.fail("expected an id and then coordinates, with spaces between them");
    if (line.words.front().find_first_not_of("0123456789") != std::string::npos) {
      line.fail(line.quoted(0) + " is not an id; start each point with a whole number, and any other line with #");
    }
    if (given != points.dimensions) {
      line.fail("expected " + std::to_string(points.dimensions) + " coordinates as in the first point, but found " +
                std::to_string(given));
    }
    for (std::size_t i = 1; i <= given; ++i) {
      if (std::abs(points.coordinates.emplace_back(line.real(i))) > 1e100) line.fail(line.quoted(i) + " is too large");
    }
  }
  return points;
}

point_set generate_points(std::size_t count, std::uint32_t clusters) {
  constexpr std::size_t dimensions = 32;
  generator random(1);
  const auto fraction = [&] { return std::ldexp(random(), -32); };
  point_set middles{dimensions, std::vector<double>(clusters * dimensions)};
  std::ranges::generate(middles.coordinates, fraction);
  point_set points{dimensions};
  while (points.size() != count) {
    for (const double each : middles[below(random, clusters)]) points.coordinates.push_back(each + fraction());
  }
  return points;
}

// Rounds off the last few bits of each coordinate, so that every sum is exact. The order of adding then makes no
// difference, and all versions must find the very same centres.
void make_sums_exact(point_set& points) {
  for (std::size_t axis = 0; axis != points.dimensions; ++axis) {
    double bound = 0;
    for (std::size_t i = 0; i != points.size(); ++i) bound += std::abs(points[i][axis]);
    if (bound == 0) continue;
    const int shift = std::numeric_limits<double>::digits - 2 - std::ilogb(bound);
    for (std::size_t i = axis; i < points.coordinates.size(); i += points.dimensions) {
      points.coordinates[i] = std::ldexp(std::round(std::ldexp(points.coordinates[i], shift)), -shift);
    }
  }
}

double squared_distance(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
  for (std::size_t i = 0; i != a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

// Out of line, so that every version spends its time in the same machine code.
[[gnu::noinline]] std::size_t nearest(const point_set& centres, std::span<const double> point) {
  std::size_t best = 0;
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0, count = centres.size(); i != count; ++i) {
    const double distance = squared_distance(centres[i], point);
    if (distance < least) {
      least = distance;
      best = i;
    }
  }
  return best;
}

// The sum of some points, over up to 32 of their coordinates. What add() takes must be copied without allocating.
struct partial_sum {
  static constexpr std::size_t width = 32;

  std::array<double, width> coordinates{};
  double points = 0;

  void include(std::span<const double> point) noexcept {
    for (std::size_t i = 0; i != point.size(); ++i) coordinates[i] += point[i];
    ++points;
  }

  partial_sum& operator+=(const partial_sum& more) noexcept {
    for (std::size_t i = 0; i != width; ++i) coordinates[i] += more.coordinates[i];
    points += more.points;
    return *this;
  }
};

struct problem {
  point_set points;
  std::size_t clusters;
  std::optional<point_set> answer{};  // The centres of the first run, which is the sequential one.
};

// `Sum` is a var or a counter of partial_sum.
template <memory Memory, class Sum, form Form>
class kmeans {
 public:
  kmeans(Memory& where, problem* task)
      : memory_(where),
        task_(*task),
        points_(task->points),
        parts_((points_.dimensions + partial_sum::width - 1) / partial_sum::width) {}

  outcome run(const setting& how) {
    centres_ = {points_.dimensions};
    for (std::size_t i = 0; i != task_.clusters; ++i) {
      for (const double each : points_[i * points_.size() / task_.clusters]) centres_.coordinates.push_back(each);
    }
    membership_.assign(points_.size(), task_.clusters);

    passes_ = 0;
    settled_ = false;
    begin_pass();

    // Only a lack of memory could throw, and a thread that left early would keep the others waiting for ever.
    std::barrier pass_ended(how.threads, [&]() noexcept { end_pass(); });
    const double seconds = run_threads(how.threads, [&](int /*thread*/) noexcept {
      while (!settled_) {
        moved_ += assign_points();
        pass_ended.arrive_and_wait();
      }
    });

    if (!task_.answer) task_.answer = centres_;
    verify(centres_ == *task_.answer, "the centres differ from those of the sequential run");
    return {.operations = passes_ * points_.size(),
            .seconds = seconds,
            .remark = std::to_string(passes_) + " passes, squared error " + fixed(squared_error(), 4)};
  }

 private:
  using transaction = typename Memory::transaction;

  void begin_pass() {
    sums_.clear();
    while (sums_.size() != task_.clusters * parts_) sums_.emplace_back(memory_.group());
    next_point_ = moved_ = 0;
  }

  // The last pass is one in which no more than a thousandth of the points change cluster.
  void end_pass() {
    constexpr std::size_t most_passes = 500;
    memory_.read_only([&](transaction& tx) { move_centres(tx); });
    settled_ = ++passes_ == most_passes || moved_ * 1000 <= points_.size();
    begin_pass();
  }

  // Takes points in batches until none is left, and returns how many changed cluster.
  std::size_t assign_points() {
    constexpr std::size_t batch = 64;
    std::size_t moved = 0;
    for (std::size_t first = 0; (first = next_point_.fetch_add(batch)) < points_.size();) {
      for (std::size_t i = first, last = std::min(first + batch, points_.size()); i != last; ++i) {
        const std::size_t cluster = nearest(centres_, points_[i]);
        if (std::exchange(membership_[i], cluster) != cluster) ++moved;
        memory_.atomically([&](transaction& tx) { add_point(tx, cluster, points_[i]); });
      }
    }
    return moved;
  }

  void add_point(transaction& tx, std::size_t cluster, std::span<const double> point) {
    for (std::size_t part = cluster * parts_; !point.empty(); ++part) {
      const auto some = point.first(std::min(point.size(), partial_sum::width));
      point = point.subspan(some.size());
      if constexpr (Form == form::semantic) {
        partial_sum increment;
        increment.include(some);
        sums_[part].add(tx, increment);
      } else {
        sums_[part].openRW(tx).include(some);
      }
    }
  }

  // A centre with no points stays where it is.
  void move_centres(transaction& tx) {
    for (std::size_t part = 0; part != sums_.size(); ++part) {
      const partial_sum sum = sums_[part].get(tx);
      const std::size_t first = part % parts_ * partial_sum::width;
      const std::size_t last = std::min(first + partial_sum::width, points_.dimensions);
      for (std::size_t axis = first; axis != last && sum.points != 0; ++axis) {
        centres_.coordinates[(part / parts_ * points_.dimensions) + axis] = sum.coordinates[axis - first] / sum.points;
      }
    }
  }

  [[nodiscard]] double squared_error() const {
    double sum = 0;
    for (std::size_t i = 0; i != points_.size(); ++i) sum += squared_distance(centres_[membership_[i]], points_[i]);
    return sum;
  }

  Memory& memory_;
  problem& task_;
  const point_set& points_;
  std::size_t parts_;  // The partial sums of one cluster.
  point_set centres_;
  std::vector<std::size_t> membership_;
  array_in<Memory, Sum> sums_;
  std::size_t passes_ = 0;
  bool settled_ = false;
  alignas(128) std::atomic<std::size_t> next_point_{0};
  std::atomic<std::size_t> moved_{0};
};

template <memory Memory, class Sum, form Form>
version kmeans_on(std::string name, problem& task) {
  return version_of<kmeans<Memory, Sum, Form>, Memory>(std::move(name), &task);
}

void run_kmeans(options& given) {
  const int clusters = given.number("clusters", 16, 1, 1 << 16, "how many clusters to find");
  const int count = given.number("points", 1 << 16, 1, 1 << 22, "how many points to generate, if there is no file");
  comparison versions(given, "   points");
  const auto file = given.operand("FILE", "a line for each point: an id and then its coordinates");
  given.done();

  problem task{file ? read_points(*file) : generate_points(static_cast<std::size_t>(count), 16),
               static_cast<std::size_t>(clusters)};
  if (task.points.size() < task.clusters) {
    throw bad_usage("there are fewer points than clusters; give --clusters " + std::to_string(task.points.size()) +
                    " or less");
  }
  make_sums_exact(task.points);
  versions.against_sequential(
      "kmeans", kmeans_on<single_lock, plain_var<partial_sum>, form::plain>("std::", task),
      {kmeans_on<transactional, estm::var<partial_sum>, form::plain>("estm, plain", task),
       kmeans_on<transactional, estm::var<partial_sum>, form::semantic>("estm, var::add", task),
       kmeans_on<transactional, estm::counter<partial_sum>, form::semantic>("estm, counter", task)});
}

const registration kmeans_entry("kmeans", "STAMP's clustering, with and without increments", &run_kmeans);

}  // namespace

}  // namespace bench
