// The protocol of "Towards a Fully Pessimistic STM Model".
//
// Every writer holds the baton, so nothing that it reads can change and it needs no validation. The paper makes a
// commit wait for older readers before it writes in place. Here those readers have versions of their own, so the
// commit publishes and passes the baton first, and waits for them only to give privatization.

#include <estm/detail/attempt/token.hpp>

#include "protocols.hpp"

#include <utility>

namespace estm::detail {

namespace {

// The context that holds the baton, and so can reach nothing that has been replaced. Seq_cst, as the pins are.
using running_writer = atomic<const context*>;

class pessimistic_session final : public protocol_session {
 public:
  explicit pessimistic_session(running_writer& writer) noexcept : writer_(writer) {}

  void begin(context& attempt) override {
    if (attempt.holds_baton()) writer_.store(&attempt);
  }

  void leave_commit(bool published) noexcept override { published_ = published; }

  void end(context& attempt) noexcept override {
    if (attempt.holds_baton()) writer_.store(nullptr);
  }

  void after_end(context& attempt) noexcept override {
    if (std::exchange(published_, false)) wait_for_readers(attempt.group);
  }

 private:
  void wait_for_readers(group_state& group) const noexcept {
    // A destructor may have interrupted one of those readers, and cannot tell which.
    if (this_thread.destroying != nullptr && this_thread.destroying->hides_a_block()) return;
    const stamp limit = group.clock.now();
    const token* own = running_block(group);
    for (const context* each = group.contexts.first(); each != nullptr; each = each->link.next.load()) {
      if (own != nullptr && each == own->attempt()) continue;
      for (backoff wait; each->pin.time() < limit && each != writer_.load();) wait.pause();
    }
  }

  running_writer& writer_;
  bool published_ = false;
};

}  // namespace

std::unique_ptr<protocol_rules> make_pessimistic_rules() {
  return std::make_unique<rules_with<running_writer, pessimistic_session, attempt_kind::exclusive>>();
}

}  // namespace estm::detail
