// NOrec, with the semantic compare and increment of S-NOrec.
//
// One sequence lock orders all commits. An attempt looks at it after every read, and if it has moved, checks that all
// it has read still has the same value and that its predicates still hold. A commit takes the lock from the number at
// which the attempt was last valid, so it needs no validation of its own. Deltas are merged under the lock.
//
// A value is compared by its bytes where those are exact, and otherwise by the identity of its version. An attempt that
// fails the check reads on from its snapshot, as under the default protocol.

#include "protocol_rules.hpp"

#include <cstdint>

namespace estm::detail {

namespace {

// Odd while a commit holds it. Seq_cst throughout: an attempt loads a head and then this, and a commit writes this and
// then the head.
using sequence_lock = atomic<std::uint64_t>;

class norec_session final : public protocol_session {
 public:
  explicit norec_session(sequence_lock& sequence) noexcept : sequence_(sequence) {}

  void begin(context& attempt) override {
    // read_only has its snapshot, and need not wait for a commit on other objects.
    if (has_priority(attempt) || !attempt.flags.writable) return;
    has_news();
    snapshot_of(attempt) = attempt.group().clock.catch_up();
  }

  bool has_news() noexcept override {
    std::uint64_t current = sequence_.load();
    if (current == valid_at_) return false;
    for (backoff wait; current % 2 != 0; current = sequence_.load()) wait.pause();
    valid_at_ = current;
    return true;
  }

  bool enter_commit() noexcept override {
    std::uint64_t expected = valid_at_;
    return sequence_.compare_exchange_strong(expected, valid_at_ + 1);
  }

  stamp decide(context& attempt) override { return attempt.group().clock.next_stamp(0); }
  void leave_commit() noexcept override { sequence_.store(valid_at_ += 2); }

 private:
  sequence_lock& sequence_;
  std::uint64_t valid_at_ = 0;
};

class norec final : public protocol_rules {
 public:
  [[nodiscard]] bool compares_values() const noexcept override { return true; }
  [[nodiscard]] std::unique_ptr<protocol_session> open_session() override {
    return std::make_unique<norec_session>(sequence_);
  }

 private:
  alignas(cache_line) sequence_lock sequence_{0};
};

}  // namespace

std::unique_ptr<protocol_rules> make_norec_rules() { return std::make_unique<norec>(); }

}  // namespace estm::detail
