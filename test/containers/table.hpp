#pragma once

// Checks a table of which operations conflict, by running every two of them in overlapping transactions.

#include "support/catch.hpp"
#include "support/invariants.hpp"

#include <array>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace test {

inline constexpr std::string_view raced_name = "raced";

// A container in its starting state, with the operations of a table.
class racetrack {
 public:
  racetrack() = default;
  racetrack(const racetrack&) = delete;
  racetrack& operator=(const racetrack&) = delete;
  virtual ~racetrack() = default;

  virtual long run(estm::transaction& tx, std::size_t operation) = 0;
  virtual numbers inspect(estm::transaction& tx) = 0;
};

using racetrack_maker = std::function<std::unique_ptr<racetrack>()>;

struct race_outcome {
  std::array<std::optional<long>, 2> results;  // Empty for a transaction that lost.
  numbers contents;

  friend bool operator==(const race_outcome&, const race_outcome&) = default;
};

// Runs both operations, starting with the one at `opener`, and commits the one at 0 first.
inline race_outcome race(racetrack& track, std::array<std::size_t, 2> operations, std::size_t opener) {
  race_outcome outcome;
  // Each also writes a var of its own: a transaction that only reads could commit in the past.
  std::array<estm::var<int>, 2> marks{estm::var<int>(group()), estm::var<int>(group())};
  std::array<estm::transaction, 2> running{estm::transaction(group()), estm::transaction(group())};
  for (const std::size_t i : {opener, 1 - opener}) {
    running[i].start();
    marks[i].set(running[i], 1);
    outcome.results[i] = track.run(running[i], operations[i]);
  }
  for (std::size_t i = 0; i != 2; ++i) {
    if (!running[i].try_commit()) outcome.results[i].reset();
  }
  committed([&](estm::transaction& tx) { outcome.contents = track.inspect(tx); });
  return outcome;
}

// Whether those that committed, run one after the other from `first`, do the same.
inline bool is_serial(const race_outcome& raced, racetrack& track, std::array<std::size_t, 2> operations,
                      std::size_t first) try {
  race_outcome serial;
  committed([&](estm::transaction& tx) {
    for (const std::size_t i : {first, 1 - first}) {
      if (raced.results[i]) serial.results[i] = track.run(tx, operations[i]);
    }
    serial.contents = track.inspect(tx);
  });
  return serial == raced;
} catch (const std::exception&) {
  return false;  // In this order, an operation finds its element gone or its queue closed.
}

// Whether `later` loses if `earlier` commits first. With `profiled`, the conflict profile must then name the container.
inline bool loses(const racetrack_maker& make, std::size_t later, std::size_t earlier, bool profiled) {
  const std::array operations{earlier, later};
  const auto track = make();
  group().profile_conflicts(profiled);
  const race_outcome outcome = race(*track, operations, profiled ? 1 : 0);
  group().profile_conflicts(false);
  const bool lost = !outcome.results[1];
  if (!commutes()) {
    CHECK((is_serial(outcome, *make(), operations, 0) || is_serial(outcome, *make(), operations, 1)));
    return lost;
  }
  CHECK((outcome.results[0] && is_serial(outcome, *make(), operations, 0)));
  if (profiled && lost) CHECK(group().conflicts().rows.at(0).object == raced_name);
  return lost;
}

struct heading {
  std::string_view cells;
  std::string_view operation;
};

// A protocol that makes no promise about commuting must still give a serial outcome.
inline void check_cells(const racetrack_maker& make, const std::vector<heading>& rows) {
  for (const bool profiled : {false, true}) {
    for (std::size_t later = 0; later != rows.size(); ++later) {
      CAPTURE(profiled, rows[later].operation);
      std::string expected(rows[later].cells);
      while (expected.size() < (2 * rows.size()) - 1) expected += " .";
      std::string found;
      for (std::size_t earlier = 0; earlier != rows.size(); ++earlier) {
        CAPTURE(rows[earlier].operation);
        found += loses(make, later, earlier, profiled) ? " x" : " .";
      }
      if (commutes()) CHECK(found.substr(1) == expected);
    }
  }
}

// What an operation works on: the RW view of a container, or a var or counter itself.
template <class C>
decltype(auto) operand_of(C& subject, estm::transaction& tx) {
  if constexpr (requires { subject.rw(tx); }) {
    return subject.rw(tx);
  } else {
    return (subject);
  }
}

template <class C>
struct table_row : heading {
  long (*run)(C&, estm::transaction&);
};

template <class C>
using table = std::vector<table_row<C>>;

template <std::invocable Operation>
long result_of(Operation operation) {
  if constexpr (std::is_void_v<std::invoke_result_t<Operation&>>) {
    return operation(), 0;
  } else {
    return static_cast<long>(operation());
  }
}

// A container is constructed from the group and `extra`, and given the elements 0, 10, 20 and so on.
template <class C, class... Extra>
void check_table(int size, const table<C>& rows, Extra... extra) {
  class track final : public racetrack {
   public:
    track(int count, const table<C>& operations, Extra... given) : rows_(&operations), subject_(group(), given...) {
      subject_.set_name(std::string(raced_name));
      if constexpr (requires { typename C::size_type; }) fill(subject_, count, 10);
    }

    long run(estm::transaction& tx, std::size_t operation) override { return (*rows_)[operation].run(subject_, tx); }

    numbers inspect(estm::transaction& tx) override {
      if constexpr (requires { typename C::size_type; }) {
        check_invariants(tx, subject_);
        return numbers_in(tx, subject_);
      } else {
        return {subject_.get(tx)};
      }
    }

   private:
    const table<C>* rows_;
    C subject_;
  };
  check_cells([&] { return std::make_unique<track>(size, rows, extra...); }, {rows.begin(), rows.end()});
}

}  // namespace test

// A row of a table. Its expression gives a number or nothing, and may use `c`, `ro` (which is `c`, const) and `tx`.
// NOLINTNEXTLINE(cppcoreguidelines-macro-usage): it needs the text of the expression.
#define ROW(cells, ...)                                              \
  {{cells, #__VA_ARGS__}, [](auto& subject, estm::transaction& tx) { \
     auto&& c = test::operand_of(subject, tx);                       \
     [[maybe_unused]] const auto& ro = c;                            \
     return test::result_of([&] { return __VA_ARGS__; });            \
   }}
