#include "protocols.hpp"

#include <exception>

namespace estm::detail {

std::unique_ptr<protocol_rules> rules_for(protocol chosen) {
  switch (chosen) {
    case protocol::multiversion: return nullptr;
    case protocol::pessimistic: return make_pessimistic_rules();
    case protocol::bto: return make_timestamp_rules(false);
    case protocol::mvto: return make_timestamp_rules(true);
    case protocol::sgt: return make_sgt_rules();
    case protocol::norec: return make_norec_rules();
    case protocol::tl2: return make_tl2_rules();
  }
  misuse("no such protocol; use one of the names in estm::protocol");
}

void abort_late_read(context& attempt, const handle& target) {
  if (!logs_reads(attempt.kind)) return;
  if (std::uncaught_exceptions() == 0) give_up(attempt, &target);
  // This is a destructor, which the old version lets finish.
  attempt.lose_over(&target, standing::doomed);
}

}  // namespace estm::detail
