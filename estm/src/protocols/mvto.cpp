// Multiversion timestamp ordering. A read gets the latest version not after the attempt's timestamp. A write aborts if
// an attempt with a later timestamp has read the version that it replaces.

#include "timestamp_order.hpp"

namespace estm::detail {

namespace {

class mvto final : public timestamp_order {
  [[nodiscard]] bool may_read(const version* /*seen*/, head /*newest*/) const noexcept override { return true; }
};

}  // namespace

std::unique_ptr<protocol_rules> make_mvto_rules() { return std::make_unique<mvto>(); }

}  // namespace estm::detail
