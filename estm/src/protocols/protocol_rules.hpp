#pragma once

#include <estm/detail/context.hpp>
#include <estm/protocol.hpp>

#include <memory>

namespace estm::detail {

// Where a protocol departs from the default one, which needs no such object. One serves a whole group.
class protocol_rules {
 public:
  protocol_rules() = default;
  protocol_rules(const protocol_rules&) = delete;
  protocol_rules& operator=(const protocol_rules&) = delete;
  virtual ~protocol_rules() = default;

  // The mode in which an attempt really begins.
  [[nodiscard]] virtual start_mode admit(start_mode wanted) const noexcept { return wanted; }

  // Runs after a commit that wrote, once its attempt has ended.
  virtual void after_writing(group_state& /*group*/) noexcept {}
};

std::unique_ptr<protocol_rules> make_pessimistic_rules();

}  // namespace estm::detail
