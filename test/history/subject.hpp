#pragma once

#include "history/operation.hpp"

#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>

#include <memory>
#include <span>
#include <string_view>

namespace test::history {

// A var or container under test, behind one interface so that each is instantiated once.
class subject {
 public:
  subject() = default;
  subject(const subject&) = delete;
  subject& operator=(const subject&) = delete;
  virtual ~subject() = default;

  virtual result apply(estm::transaction& tx, const operation& op) = 0;

  // The model of the object as it is when new.
  [[nodiscard]] virtual contents model() const = 0;
};

struct subject_kind {
  std::string_view name;
  std::unique_ptr<subject> (*make)(estm::transaction_group&);
};

// A kind added to this table is covered by the recorded runs, the scheduler's random runs and the soak.
[[nodiscard]] std::span<const subject_kind> subject_kinds();

[[nodiscard]] const subject_kind& kind_named(std::string_view name);

}  // namespace test::history
