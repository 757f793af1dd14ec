#pragma once

#include <any>
#include <cstddef>
#include <memory>
#include <string>

namespace test::differential {

inline constexpr int greatest_weight = 6;

// What the driver must know of an operation.
struct manner {
  int weight = 2;  // How often it is drawn, up to greatest_weight.
  bool reads_only = false;
  bool narrow = false;          // It depends on little, so that rivals often commit too.
  bool renews = false;          // It may end an iterator although an equal element stays.
  bool fills_local = false;     // It moves shared elements into a local container.
  bool needs_bookmark = false;  // It starts from a raw iterator that was kept.
};

inline constexpr manner narrow_read{.weight = 4, .reads_only = true, .narrow = true};
inline constexpr manner narrow_write{.weight = 6, .narrow = true};
inline constexpr manner wide_read{.reads_only = true};
inline constexpr manner wide_write{};
inline constexpr manner rare_write{.weight = 1};

struct operation {
  std::string name;
  manner how;
  std::size_t index_for_real;
  std::size_t index_for_model;
};

// A raw iterator that is kept from one transaction to the next.
struct bookmark {
  std::any raw;
  int serial;    // That of its element.
  int renewals;  // The model's count when the iterator was taken.
};

// No step makes more elements with serials of their own.
inline constexpr int serials_per_step = 32;

// An operation and all its arguments. It is defined on every state, so that it can be replayed on any.
struct step {
  std::size_t subject = 0;
  const operation* what = nullptr;
  std::size_t side = 0;  // Which of the subject's two containers it works on.
  int key = 0;
  int pick = 0;    // Any number, from which to take places and choices.
  int serial = 0;  // No other step of the run has it.
  std::shared_ptr<const bookmark> kept;
};

}  // namespace test::differential
