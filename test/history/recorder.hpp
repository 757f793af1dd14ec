#pragma once

#include "history/call_log.hpp"
#include "history/checker.hpp"
#include "history/subject.hpp"
#include "support/dice.hpp"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace test::history {

enum class driver : std::uint8_t {
  atomically,
  atomically_then_throw,
  read_only,  // Runs as `atomically` beside a datatype.
  snapshot,   // Each operation is a read of one estm::snapshot. Runs as `read_only` where there is none.
  irrevocably,
  agreed,   // With a last participant, where the protocol allows one.
  refused,  // Likewise.
  by_hand,  // One attempt, which may fail to commit.
};

// A transaction to run.
struct program {
  std::vector<operation> operations;
  driver how = driver::atomically;
  // Driven by hand on the same thread in the middle of the first attempt, so that conflicts need no luck. It is left
  // out where it would have to wait for that attempt.
  std::shared_ptr<const program> intruder = nullptr;
  std::size_t intruder_after = 0;  // The position of an operation.
};

[[nodiscard]] operation random_operation(dice& random, std::size_t objects, int keys, bool may_write);
[[nodiscard]] program random_program(dice& random, std::size_t objects, int keys);

// Runs programs on a set of objects and records every attempt. Threads share nothing here but the objects.
// There is one recorder at a time.
class recorder {
 public:
  struct hooks {
    instant (*now)();
    void (*between_operations)();
  };

  recorder(estm::transaction_group& group, std::span<const subject_kind> kinds, std::size_t threads, hooks host);

  // Inserts the keys 0, 2, 4, ... into every object, on behalf of thread 0.
  void fill(int count);

  void run(std::size_t thread, const program& what);

  // Reads all the objects once more, and hands over the history. No program may be running.
  [[nodiscard]] record finish();

 private:
  class execution;

  estm::transaction_group* group_;
  hooks host_;
  nature strictest_ = nature::versioned;
  std::vector<std::unique_ptr<subject>> objects_;
  thread_logs logs_;
  call_log calls_{logs_};
};

}  // namespace test::history
