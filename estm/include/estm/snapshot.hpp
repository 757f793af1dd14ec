#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/block.hpp>
#include <estm/transaction_group.hpp>

#include <functional>
#include <memory>
#include <source_location>
#include <utility>

namespace estm {

namespace detail {

class held_state;
struct past_view;

struct state_releaser {
  void operator()(held_state* held) const noexcept;
};

using state_holder = std::unique_ptr<held_state, state_releaser>;

[[nodiscard]] state_holder hold_state(group_state& group);
void note_new_holder(held_state* held) noexcept;

// The group, for a thread that is about to read. Throws usage_error if there is no state.
[[nodiscard]] group_state& note_reader(held_state* held);

// While it lasts, an attempt that has just begun sees that state. It borrows what earlier reads have found of old
// versions, so that paging walks no chain twice.
class visit_to_the_past {
 public:
  visit_to_the_past(held_state& held, context& attempt);
  visit_to_the_past(const visit_to_the_past&) = delete;
  visit_to_the_past& operator=(const visit_to_the_past&) = delete;
  ~visit_to_the_past();

 private:
  held_state& held_;
  context& attempt_;
  past_view* borrowed_;
};

}  // namespace detail

/// The state of a group at one time, for any number of reads. While it lives, nothing that is replaced or removed in
/// the group is destroyed. Only protocol::multiversion and those like it offer one; otherwise it is a usage_error.
class snapshot {
 public:
  /// Has all the commits that have finished, and none of a running transaction's writes.
  snapshot() : snapshot(default_group()) {}
  explicit snapshot(transaction_group& group) : held_(detail::hold_state(detail::state_of(group))) {}

  snapshot(snapshot&& other) noexcept { *this = std::move(other); }
  ~snapshot() = default;

  snapshot& operator=(snapshot&& other) noexcept {
    held_ = std::move(other.held_);
    detail::note_new_holder(held_.get());
    return *this;
  }

  /// Runs `body(tx)` on that state as read_only() would. Any threads may call it at once. It never joins a running
  /// block, but blocks inside it join it.
  template <transaction_body Body>
  detail::result_of<Body> read(Body&& body, std::source_location site = std::source_location::current()) const {
    transaction tx(detail::note_reader(held_.get()));
    detail::token& level = detail::token_of(tx);
    level.history() = {};
    level.begin(detail::attempt_kind::read_only, detail::driver::block, site);
    auto in_the_past = [&](transaction& running) -> decltype(auto) {
      const detail::visit_to_the_past stay(*held_, detail::context_of(running));
      return std::invoke(body, running);
    };
    return detail::block::finish(tx, detail::attempt_kind::read_only, in_the_past, site);
  }

  template <detail::lacks_parameter Body>
  auto read(Body&&) const ESTM_DETAIL_NEEDS_PARAMETER;

 private:
  detail::state_holder held_;
};

}  // namespace estm
