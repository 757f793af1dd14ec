#include "cost/growth.hpp"

#include "cost/meter.hpp"
#include "support/catch.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

namespace test::cost {

namespace {

enum class mode : std::uint8_t { alone, kept_children, undone_children, one_rival, many_rivals };

constexpr std::array mode_names{"alone", "in kept children", "in undone children", "with one rival",
                                "with many rivals"};

// Ten times the work costs 13 times as much at n log n, and up to 20 times where a table doubles. Quadratic is 100.
constexpr std::int64_t growth_factor = 25;

// What a small loop may get from memory that the group already has.
constexpr std::int64_t spare_bytes = 64 << 10;

// The engine revalidates 2^20 entries before it rations them, and an entry takes a few steps.
constexpr std::int64_t free_revalidation = 4 << 20;

// These only stop a small loop that has run away.
constexpr usage most_per_iteration{20'000, 100'000};

constexpr int iterations_per_rival = 4;

class loop {
 public:
  using operation = std::function<void(scene&, transaction&, int)>;

  loop(scene& data, unsigned traits, const operation& run) : data_(data), traits_(traits), run_(run) {}

  void run(mode how) {
    transaction tx(data_.group);
    tx.start();
    if (how == mode::undone_children) make_changes(tx);
    for (int i = 0; i != data_.n; ++i) {
      if (how == mode::kept_children || how == mode::undone_children) {
        iterate_in_child(tx, i, how == mode::kept_children);
      } else {
        iterate(tx, i);
      }
      if (how == mode::many_rivals && i % iterations_per_rival == 0) commit_rival();
    }
    if (how == mode::one_rival) commit_rival();
    const bool may_lose = how == mode::many_rivals || (how == mode::one_rival && !is(commutes));
    if (!tx.try_commit() && !may_lose) fail("the commit failed");
  }

 private:
  [[nodiscard]] bool is(trait which) const { return (traits_ & which) != 0; }

  void iterate(transaction& tx, int i) {
    schedule::count_step();
    if (!is(once) || i % data_.n == data_.n / 2) run_(data_, tx, i);
  }

  void iterate_in_child(transaction& parent, int i, bool keep) {
    transaction child(parent);
    child.start();
    iterate(child, keep ? i : data_.n + i);
    keep ? child.commit() : child.abort();
  }

  // An operation that writes is most likely to trip over changes of its own kind.
  void make_changes(transaction& tx) {
    for (int i = 0; i != data_.n; ++i) is(writes) && !is(once) ? iterate(tx, i) : data_.change(tx, i);
  }

  void commit_rival() {
    transaction rival(data_.group);
    rival.start();
    data_.rival(rival, rivals_++);
    if (!rival.try_commit()) fail("a rival's commit failed");
  }

  scene& data_;
  unsigned traits_;
  const operation& run_;
  int rivals_ = 0;
};

std::string describe(const scene& data, usage used) {
  return "n = " + std::to_string(data.n) + ": " + std::to_string(used.steps) + " steps and " +
         std::to_string(used.bytes) + " bytes";
}

}  // namespace

void populate(scene& data) {
  // A large transaction would leave large logs behind, and a loop that reused them would seem to need no memory.
  constexpr int batch = 16;
  for (int first = 0; first < data.size(); first += batch) {
    transaction tx(data.group);
    tx.start();
    for (int i = first; i != std::min(first + batch, data.size()); ++i) data.fill(tx, i);
    tx.commit();
  }
  data.group.synchronize();
}

void check_growth(std::string_view name, unsigned traits, scene& small, scene& large, const loop::operation& run) {
  for (std::size_t index = 0; index != mode_names.size(); ++index) {
    const auto how = static_cast<mode>(index);
    INFO(name << ", " << mode_names.at(index));
    const usage runaway{most_per_iteration.steps * small.n, most_per_iteration.bytes * small.n};
    const measurement few = measure(runaway, [&] { loop(small, traits, run).run(how); });
    INFO(describe(small, few.used));
    CHECK(few.failure == "");
    if (!few.failure.empty()) continue;

    const usage limit{growth_factor * few.used.steps + (how == mode::many_rivals ? free_revalidation : 0),
                      growth_factor * few.used.bytes + spare_bytes};
    const measurement many = measure(limit, [&] { loop(large, traits, run).run(how); });
    INFO(describe(large, many.used));
    CHECK(many.failure == "");
  }
}

}  // namespace test::cost
