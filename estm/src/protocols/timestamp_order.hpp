#pragma once

#include "protocol_rules.hpp"
#include "side_table.hpp"

#include <memory>

namespace estm::detail {

// What BTO and MVTO share. An attempt takes a timestamp when it begins, reads the versions of that time, and stamps
// its writes with it, so the serial order is the order of beginning. An object's write stamp is that of its newest
// version, and its read stamp is in a side table.
//
// Every write follows a read, so one that is in time always makes the newest version. One read stamp for each object
// is so enough for MVTO too: only the readers of the newest version can make a write late.
class timestamp_order : public protocol_rules {
 public:
  [[nodiscard]] bool orders_reads() const noexcept final { return true; }
  [[nodiscard]] std::unique_ptr<protocol_session> open_session() final;

 private:
  class session;

  // Whether an attempt may read `seen`, the version of its time, when the newest is `newest`.
  [[nodiscard]] virtual bool may_read(const version* seen, head newest) const noexcept = 0;

  side_table<stamp> read_stamps_;

  // A read stamp on every object at once. It stands for the reads of an attempt with priority, which takes its
  // timestamp last so that nothing can make it late.
  atomic<stamp> all_read_at_{0};
};

}  // namespace estm::detail
