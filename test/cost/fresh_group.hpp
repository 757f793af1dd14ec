#pragma once

#include <estm/transaction_group.hpp>

namespace test::cost {

// A group that is destroyed hands its logs to the next one, which would then seem to need less memory. So these are
// never destroyed, and only their garbage is.
class fresh_group {
 public:
  explicit fresh_group(estm::protocol rules = estm::protocol::multiversion)
      : group(*new estm::transaction_group(rules)) {}
  fresh_group(const fresh_group&) = delete;
  fresh_group& operator=(const fresh_group&) = delete;
  ~fresh_group() { group.synchronize(); }

  estm::transaction_group& group;
};

}  // namespace test::cost
