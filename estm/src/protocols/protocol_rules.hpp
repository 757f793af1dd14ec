#pragma once

// Where a protocol departs from the default one, which needs neither of these classes. All protocols share the store
// of versions, the logs, nesting, waiting, the baton and reclamation.

#include <estm/detail/attempt/context.hpp>

#include <concepts>
#include <memory>

namespace estm::detail {

// One context's part in a protocol. While a group has sessions, every read takes the slow path.
class protocol_session {
 public:
  struct sighting {
    const version* seen;  // Always consistent with the attempt's other reads.
    bool too_late;        // The protocol wanted the newest version and cannot have it, so the attempt must abort.
  };

  protocol_session() = default;
  protocol_session(const protocol_session&) = delete;
  protocol_session& operator=(const protocol_session&) = delete;
  virtual ~protocol_session() = default;

  virtual void begin(context& attempt) = 0;
  virtual void end(context& /*attempt*/, bool /*committed*/) noexcept {}

  // For a protocol that orders reads. It gets every one, and is not asked to extend snapshots or check predicates.
  virtual sighting read(context& /*attempt*/, const handle& /*target*/) { return {}; }

  // For one that does not: whether the attempt must revalidate before it goes on.
  virtual bool has_news() noexcept { return false; }

  // Around the locks of a commit. A refusal makes the attempt revalidate and try again.
  virtual bool enter_commit() noexcept { return true; }
  virtual void leave_commit() noexcept {}

  // Takes the place of validation, with the locks held. Returns the commit's stamp, or zero if it must abort.
  virtual stamp decide(context& attempt) = 0;

  // The stamp for a commit that only creates objects, and so has nothing to decide.
  virtual stamp stamp_for_new_objects(context& attempt) noexcept { return attempt.group().clock.next_stamp(0); }

 protected:
  static stamp& snapshot_of(context& attempt) noexcept { return attempt.snapshot_; }
  static bool has_priority(const context& attempt) noexcept { return attempt.snapshot_ == context::always_newest; }
  static const version* version_at(head newest, stamp snapshot) { return context::version_at(newest, snapshot); }
  static void blame(context& attempt, const handle& target) noexcept { attempt.lose_over(&target); }

  // The first object to be written for which `test` holds, or null.
  template <std::predicate<const handle&> Test>
  static const handle* find_written(context& attempt, Test test) {
    for (write_log* log : {&attempt.writes, &attempt.draft_.copies}) {
      for (const write& each : *log) {
        if (each.publishes() && test(*each.target)) return each.target;
      }
    }
    return nullptr;
  }
};

// A group's part in a protocol.
class protocol_rules {
 public:
  protocol_rules() = default;
  protocol_rules(const protocol_rules&) = delete;
  protocol_rules& operator=(const protocol_rules&) = delete;
  virtual ~protocol_rules() = default;

  // Whether the serial order is the protocol's own, and not the order of the commits.
  [[nodiscard]] virtual bool orders_reads() const noexcept { return false; }
  [[nodiscard]] virtual bool compares_values() const noexcept { return false; }

  // The mode in which an attempt really begins.
  [[nodiscard]] virtual start_mode admit(start_mode wanted) const noexcept {
    return wanted < start_mode::exact ? start_mode::exact : wanted;
  }

  [[nodiscard]] virtual std::unique_ptr<protocol_session> open_session() { return nullptr; }

  // Runs after a commit that wrote, once its attempt has ended.
  virtual void after_writing(group_state& /*group*/) noexcept {}
};

std::unique_ptr<protocol_rules> make_pessimistic_rules();
std::unique_ptr<protocol_rules> make_bto_rules();
std::unique_ptr<protocol_rules> make_mvto_rules();
std::unique_ptr<protocol_rules> make_sgt_rules();
std::unique_ptr<protocol_rules> make_norec_rules();

}  // namespace estm::detail
