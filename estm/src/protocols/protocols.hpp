#pragma once

#include "seam.hpp"

#include <concepts>

namespace estm::detail {

// The rules of a protocol whose sessions share a `State`.
template <std::destructible State, std::derived_from<protocol_session> Session, attempt_kind Usual>
class rules_with final : public protocol_rules {
 public:
  explicit rules_with(auto... settings) : state_{settings...} {}

  [[nodiscard]] attempt_kind usual_kind() const noexcept override { return Usual; }
  [[nodiscard]] std::unique_ptr<protocol_session> open_session() override { return std::make_unique<Session>(state_); }

 private:
  alignas(cache_line) State state_;
};

std::unique_ptr<protocol_rules> make_pessimistic_rules();
std::unique_ptr<protocol_rules> make_timestamp_rules(bool reads_old_versions);
std::unique_ptr<protocol_rules> make_sgt_rules();
std::unique_ptr<protocol_rules> make_norec_rules();
std::unique_ptr<protocol_rules> make_tl2_rules();

// The protocol wanted the newest version of the object, and the attempt cannot have it.
void abort_late_read(context& attempt, const handle& target);

// For a protocol with a serial order of its own. Attempts that are later in that order may already be running, and
// looking at what the commit replaces.
inline commit_stamps out_of_order(const context& attempt, stamp written) noexcept {
  return {written, attempt.group.clock.now() + 1};
}

}  // namespace estm::detail
