#pragma once

// Makes a chosen allocation, construction or comparison throw. For one thread only.

#include <compare>
#include <functional>
#include <new>

namespace test {

// It is a bad_alloc so that one handler serves every kind of fault.
struct injected_fault : std::bad_alloc {};

// Which step is to fail. Steps count only while run() runs.
class fault {
 public:
  // If `lasting`, all later steps fail too, as they do when memory has run out.
  fault(long step, bool lasting) noexcept : left_(step), lasting_(lasting) {}

  // Returns false if the fault came out of `work`.
  bool run(const std::function<void()>& work);

  [[nodiscard]] bool struck() const noexcept { return left_ < 0; }

  // Counts a step, and throws if it is to fail.
  static void step();

 private:
  long left_;
  bool lasting_;
};

// Calls `trial` with a fault at step 0, 1, 2 and so on until one no longer strikes, and returns how many struck.
// Fails the test if a trial throws, leaves a fragile value alive or, with `counts_blocks`, leaks memory.
long for_each_fault(bool lasting, bool counts_blocks, const std::function<void(fault&)>& trial);

extern long live_fragile_values;

// The library treats a type whose move can throw differently, so there is one of each.
template <bool MoveThrows>
struct fragile {
  fragile() : fragile(0) {}
  explicit fragile(int number) : value(number) {
    fault::step();
    ++live_fragile_values;
  }
  fragile(const fragile& other) : fragile(other.value) {}
  fragile(fragile&& other) noexcept(!MoveThrows)
      : value(other.value) {  // NOLINT(performance-noexcept-move-constructor)
    if constexpr (MoveThrows) fault::step();
    other.value = -1;
    ++live_fragile_values;
  }
  fragile& operator=(const fragile&) = default;
  ~fragile() { --live_fragile_values; }

  friend std::strong_ordering operator<=>(const fragile& a, const fragile& b) {
    fault::step();
    return a.value <=> b.value;
  }
  friend bool operator==(const fragile& a, const fragile& b) { return std::is_eq(a <=> b); }

  int value;
};

using bad_copy = fragile<false>;
using bad_move = fragile<true>;

}  // namespace test
