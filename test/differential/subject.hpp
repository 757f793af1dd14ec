#pragma once

// What the driver and the oracle see of the containers. A subject is two of one type, so that they can swap and merge.

#include <estm/estm.hpp>

#include "differential/step.hpp"
#include "support/containers.hpp"

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace test::differential {

class model {
 public:
  virtual ~model() = default;

  [[nodiscard]] virtual std::shared_ptr<model> clone() const = 0;
  virtual numbers apply(const step& next) = 0;
  [[nodiscard]] virtual numbers contents() const = 0;

  // How many elements of this side have the serial.
  [[nodiscard]] virtual int count(std::size_t side, int serial) const = 0;

  // How many of the steps that led here may have ended iterators without showing it.
  int renewals = 0;
};

class subject {
 public:
  virtual ~subject() = default;

  virtual numbers apply(estm::transaction& tx, const step& next) = 0;

  // These run a transaction of their own.
  [[nodiscard]] virtual numbers contents() = 0;
  [[nodiscard]] virtual std::optional<bookmark> mark(std::size_t side, int pick) = 0;
};

struct subject_kind {
  std::string_view name;
  std::vector<operation> operations;
  std::unique_ptr<subject> (*make)(estm::transaction_group&);
  std::shared_ptr<model> (*make_model)();
};

std::span<const subject_kind> subject_kinds();

}  // namespace test::differential
