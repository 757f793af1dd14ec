#pragma once

// Checks the strong guarantee of one operation, and of the commit after it, under every fault.

#include "faults/injection.hpp"
#include "support/containers.hpp"

#include <functional>
#include <memory>

namespace test {

// The data that an operation works on.
class world {
 public:
  world() = default;
  world(const world&) = delete;
  world& operator=(const world&) = delete;
  virtual ~world() = default;

  // Writes to the objects that operations will write to.
  virtual void write_first(estm::transaction& tx) = 0;

  // Checks the invariants and returns the contents.
  virtual numbers inspect(estm::transaction& tx) const = 0;
};

struct circumstances {
  bool written_first = false;  // The transaction has written before the operation.
  bool tries_again = false;    // It repeats an operation that failed, rather than commit without it.
  bool lasting = false;        // Every step after the fault fails too.
  bool cold = false;           // The logs have no memory yet, so their growth can fail too.
};

struct experiment {
  std::function<std::unique_ptr<world>(estm::transaction_group&)> make_world;
  std::function<long(world&, estm::transaction&)> operation;
};

// Returns how many faults struck.
long check_strong_guarantee(const experiment& subject, const circumstances& given);

// A group that no transaction has run in. It lasts, so that its memory is not handed to the next one.
estm::transaction_group& cold_group();

[[nodiscard]] bool changes_contents(const experiment& subject);

}  // namespace test
