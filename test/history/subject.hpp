#pragma once

#include "history/call_log.hpp"
#include "history/checker.hpp"
#include "history/operation.hpp"
#include "history/settings.hpp"

#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace test::history {

// A var, container or datatype under test, behind one interface so that each is instantiated once.
class subject {
 public:
  subject() = default;
  subject(const subject&) = delete;
  subject& operator=(const subject&) = delete;
  virtual ~subject() = default;

  virtual result apply(estm::transaction& tx, const operation& op) = 0;

  // As apply(), with all that the checker needs to know.
  virtual step perform(estm::transaction& tx, const operation& op, step_id /*id*/) { return {op, apply(tx, op)}; }

  // The model of the object as it is when new.
  [[nodiscard]] virtual contents model() const = 0;
};

enum class nature : std::uint8_t {
  versioned,
  datatype,  // Refused by read_only, and by protocols with an order of their own.
  locking,   // A datatype that holds locks while its transaction runs.
};

struct subject_kind {
  std::string_view name;
  std::unique_ptr<subject> (*make)(estm::transaction_group&);
  nature is = nature::versioned;

  [[nodiscard]] bool works_under(estm::protocol id) const { return is == nature::versioned || keeps_commit_order(id); }
};

// All that work under a protocol. Each is covered by the recorded runs, the scheduler's random runs and the soak.
[[nodiscard]] std::vector<subject_kind> subject_kinds(estm::protocol id = estm::protocol::multiversion);

[[nodiscard]] const subject_kind& kind_named(std::string_view name);

}  // namespace test::history
