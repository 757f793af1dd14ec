#include "schedule/strategy.hpp"

#include "support/dice.hpp"

#include <algorithm>
#include <array>
#include <sstream>
#include <stdexcept>
#include <vector>

namespace test::schedule {

namespace {

// A depth-first search, as in "Iterative Context Bounding for Systematic Testing of Multithreaded Programs". Each run
// repeats a prefix of the last one's decisions, and from there on takes the first option.
class bounded_search final : public strategy {
 public:
  struct decision {
    std::size_t taken = 0;
    std::size_t options = 0;
  };

  // A negative bound makes it a replay of `prefix`.
  explicit bounded_search(int preemptions, std::vector<decision> prefix = {})
      : bound_(preemptions), trail_(std::move(prefix)) {
    trail_.reserve(most_steps);
  }

  std::size_t choose(std::span<const std::size_t> ready, bool preempting) override {
    if (position_ == trail_.size()) trail_.push_back({0, preempting && used_ >= bound_ ? 1 : ready.size()});
    const std::size_t taken = trail_[position_++].taken % ready.size();
    if (preempting && taken != 0) ++used_;
    return taken;
  }

  bool advance() override {
    if (bound_ < 0) return false;
    position_ = 0;
    used_ = 0;
    while (!trail_.empty() && ++trail_.back().taken == trail_.back().options) trail_.pop_back();
    return !trail_.empty();
  }

  [[nodiscard]] std::string token() const override {
    std::string text = "path";
    for (std::size_t i = 0; i != trail_.size(); ++i) {
      if (trail_[i].taken != 0) text += ':' + std::to_string(i) + '.' + std::to_string(trail_[i].taken);
    }
    return text;
  }

 private:
  int bound_;
  int used_ = 0;
  std::size_t position_ = 0;
  std::vector<decision> trail_;
};

// The ready thread of highest priority runs, and priorities change at random steps. Unlike a coin at every step, this
// often stalls one thread while the others finish whole transactions. The seed also picks how often they change.
class random_priorities final : public strategy {
 public:
  random_priorities(std::uint64_t first_seed, std::uint64_t runs) : seed_(first_seed), runs_left_(runs) { reseed(); }

  std::size_t choose(std::span<const std::size_t> ready, bool /*preempting*/) override {
    if (random_.one_in(period_)) {
      draw(priorities_.at(ready.front()));
      draw(priorities_.at(ready[random_.below(ready.size())]));
    }
    const auto best = std::ranges::max_element(ready, {}, [&](std::size_t thread) { return priorities_.at(thread); });
    return static_cast<std::size_t>(best - ready.begin());
  }

  bool advance() override {
    ++seed_;
    reseed();
    return --runs_left_ != 0;
  }

  [[nodiscard]] std::string token() const override { return "seed:" + std::to_string(seed_); }
  [[nodiscard]] std::uint64_t seed() const override { return seed_; }
  [[nodiscard]] bool splits_accesses() const override { return true; }

 private:
  void draw(int& priority) { priority = random_.below(1 << 20); }

  void reseed() {
    random_ = dice(~seed_);
    period_ = 2 << random_.below(7);
    for (int& each : priorities_) draw(each);
  }

  std::uint64_t seed_;
  std::uint64_t runs_left_;
  dice random_{0};
  int period_ = 1;
  std::array<int, most_threads> priorities_{};
};

}  // namespace

std::unique_ptr<strategy> every_schedule(int preemptions) { return std::make_unique<bounded_search>(preemptions); }

std::unique_ptr<strategy> random_schedules(std::uint64_t first_seed, std::uint64_t runs) {
  return std::make_unique<random_priorities>(first_seed, runs);
}

std::unique_ptr<strategy> replaying(std::string_view token) {
  const auto malformed = [] { return std::invalid_argument("ESTM_SCHEDULE must be as a failure printed it"); };
  std::istringstream in(std::string(token.substr(std::min<std::size_t>(4, token.size()))));
  char mark = 0;
  if (std::uint64_t seed = 0; token.starts_with("seed:") && in >> mark >> seed && in.eof()) {
    return random_schedules(seed, 1);
  }
  if (!token.starts_with("path")) throw malformed();
  std::vector<bounded_search::decision> prefix;
  for (std::size_t at = 0, taken = 0; in >> mark;) {
    if (!(in >> at >> mark >> taken) || at < prefix.size() || at >= most_steps) throw malformed();
    prefix.resize(at);
    prefix.push_back({taken, 0});
  }
  return std::make_unique<bounded_search>(-1, std::move(prefix));
}

}  // namespace test::schedule
