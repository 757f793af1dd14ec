#pragma once

// The inputs of the five transactions, drawn as clause 2 of the standard says.

#include "applications/tpcc/schema.hpp"
#include "harness/timing.hpp"

#include <array>
#include <span>

namespace bench::tpcc {

inline id between(generator& random, id least, id most) { return least + below(random, most - least + 1); }

// The standard's NURand.
inline id skewed(generator& random, id mask, id least, id most) {
  constexpr id offset = 123;
  const id mixed = between(random, 0, mask) | between(random, least, most);
  return ((mixed + offset) % (most - least + 1)) + least;
}

struct customer_choice {
  key district;
  bool by_name;
  id value;  // A last name or a customer.
};

struct new_order_input {
  struct line {
    id item;
    id supplier;
    int quantity;
  };

  id warehouse;
  id district;
  id customer;
  id line_count;
  std::array<line, most_lines> room{};

  [[nodiscard]] std::span<const line> lines() const { return {room.data(), line_count}; }
};

struct payment_input {
  id warehouse;
  key district;
  customer_choice customer;
  cents amount;
};

class terminal {
 public:
  terminal(generator& random, scale size, id home) : random_(random), size_(size), home_(home) {}

  [[nodiscard]] id home() const { return home_; }
  id any(id least, id most) { return between(random_, least, most); }
  id any_district() { return any(1, districts_per_warehouse); }

  // One in a hundred ends with an item that does not exist.
  new_order_input new_order() {
    new_order_input input{home_, any_district(), any_customer(), any(5, most_lines)};
    for (id i = 0; i != input.line_count; ++i) {
      input.room[i] = {skewed(random_, 8191, 1, size_.items), chance(1) ? remote() : home_,
                       static_cast<int>(any(1, 10))};
    }
    if (chance(1)) input.room[input.line_count - 1].item = size_.items + 1;
    return input;
  }

  payment_input payment() {
    const key district = district_key(home_, any_district());
    const key customers_district = chance(15) ? district_key(remote(), any_district()) : district;
    return {home_, district, customer_in(customers_district), any(100, 500'000)};
  }

  customer_choice customer_in(key district) {
    if (chance(60)) return {district, true, skewed(random_, 255, 0, size_.last_names() - 1)};
    return {district, false, any_customer()};
  }

 private:
  bool chance(id percent) { return below(random_, 100) < percent; }
  id any_customer() { return skewed(random_, 1023, 1, size_.customers); }

  // Another warehouse, if there is one.
  id remote() {
    if (size_.warehouses == 1) return home_;
    const id other = any(1, size_.warehouses - 1);
    return other < home_ ? other : other + 1;
  }

  generator& random_;
  scale size_;
  id home_;
};

}  // namespace bench::tpcc
