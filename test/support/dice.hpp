#pragma once

#include <boost/random/taus88.hpp>

#include <concepts>
#include <cstdint>

namespace test {

// Random choices that are the same with every standard library, and cheap to seed.
class dice {
 public:
  // Neighbouring seeds are spread apart, since the engine's first outputs follow its seed closely.
  explicit dice(std::uint64_t seed) : engine_(static_cast<std::uint32_t>((seed * 0x9E3779B97F4A7C15) >> 32U)) {
    engine_.discard(8);
  }

  template <std::integral Number>
  Number below(Number limit) {
    return static_cast<Number>(engine_() % static_cast<std::uint32_t>(limit));
  }

  bool one_in(int count) { return below(count) == 0; }
  dice split() { return dice(engine_()); }

 private:
  boost::random::taus88 engine_;
};

}  // namespace test
