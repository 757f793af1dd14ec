// Basic timestamp ordering. A read aborts if the object was written after the attempt's timestamp, and a write if it
// was either read or written after it. Old versions serve only read_only, which must not abort.

#include "timestamp_order.hpp"

namespace estm::detail {

namespace {

class bto final : public timestamp_order {
  [[nodiscard]] bool may_read(const version* seen, head newest) const noexcept override { return seen == newest.get(); }
};

}  // namespace

std::unique_ptr<protocol_rules> make_bto_rules() { return std::make_unique<bto>(); }

}  // namespace estm::detail
