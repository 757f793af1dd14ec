// The protocol of "Towards a Fully Pessimistic STM Model".
//
// Every writer holds the baton, so nothing that it reads can change and it needs no validation. The paper makes a
// commit wait for older readers before it writes in place. Here those readers have versions of their own, so the
// commit publishes and passes the baton first, and waits for them only to give privatization.

#include "../memory/reclaimer.hpp"
#include "protocol_rules.hpp"

namespace estm::detail {

namespace {

class pessimistic final : public protocol_rules {
 public:
  [[nodiscard]] start_mode admit(start_mode wanted) const noexcept override {
    if (wanted == start_mode::single_read) return start_mode::read_only;
    return wanted < start_mode::read_only ? start_mode::exclusive : wanted;
  }

  void after_writing(group_state& group) noexcept override { reclaimer(group, unpooled).wait_for_readers(); }
};

}  // namespace

std::unique_ptr<protocol_rules> make_pessimistic_rules() { return std::make_unique<pessimistic>(); }

}  // namespace estm::detail
