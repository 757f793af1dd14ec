#pragma once

// Where a protocol departs from the default one, which needs neither of these classes. The engine calls them on its
// slow paths only. All protocols share the versions, the logs, nesting, waiting, the baton and reclamation.

#include <estm/protocol.hpp>

#include "../attempt/publication.hpp"

#include <memory>
#include <optional>

namespace estm::detail {

// One context's part in a protocol.
class protocol_session {
 public:
  virtual ~protocol_session() = default;

  // It may take another snapshot, and refuse quick reads so that see() gets them all.
  virtual void begin(context& attempt) = 0;

  // The version that the attempt is to see, which must fit all that it has seen.
  virtual const version* see(context& attempt, const handle& target) {
    return attempt.view.version_of(target, target.load_unlocked());
  }

  // Whether the snapshot has this version, although its stamp is later.
  [[nodiscard]] virtual bool takes_in(const context& /*attempt*/, const handle& /*target*/,
                                      const version* /*later*/) const noexcept {
    return false;
  }

  // The time to move the snapshot to.
  virtual stamp present(context& attempt) noexcept { return attempt.group.clock.now(); }

  // A search is about to give an answer from behind the present. This may throw instead.
  virtual void stay_behind(context& /*attempt*/) {}

  // Whether a read of an object that has been replaced is good at `later` all the same. If so it mends the entry.
  virtual bool excuses(context& /*attempt*/, observation& /*read*/, snapshot& /*later*/) noexcept { return false; }

  // Around the locks of a commit. After a refusal the attempt moves its snapshot and tries again.
  virtual bool enter_commit(context& /*attempt*/) noexcept { return true; }
  virtual void leave_commit(bool /*published*/) noexcept {}

  // Takes the place of advancing the clock. With a result the commit is validated as usual, and without one decided.
  virtual std::optional<version_clock::tick> take_time(context& /*attempt*/) noexcept { return std::nullopt; }

  // Takes the place of validation, with the locks held. An empty result means that the attempt has lost.
  virtual std::optional<commit_stamps> decide(context& attempt) {
    const stamp time = attempt.group.clock.advance().time;
    return commit_stamps{time, time};
  }

  // The first is called while the attempt has its pin and its baton, and the second once it has neither.
  virtual void end(context& /*attempt*/) noexcept {}
  virtual void after_end(context& /*attempt*/) noexcept {}
};

// A group's part in a protocol.
class protocol_rules {
 public:
  virtual ~protocol_rules() = default;

  // The kind of an ordinary attempt. If that is `fixed`, the serial order is the protocol's own.
  [[nodiscard]] virtual attempt_kind usual_kind() const noexcept = 0;

  [[nodiscard]] virtual std::unique_ptr<protocol_session> open_session() = 0;
};

// Null for the default protocol.
std::unique_ptr<protocol_rules> rules_for(protocol chosen);

}  // namespace estm::detail
