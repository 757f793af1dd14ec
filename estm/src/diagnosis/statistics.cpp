#include <estm/statistics.hpp>

#include <algorithm>
#include <iomanip>
#include <ostream>
#include <sstream>

namespace estm {

std::ostream& operator<<(std::ostream& out, const statistics& counts) {
  return out << counts.commits << " commits, " << counts.aborts << " aborts, " << counts.waits << " waits, "
             << counts.cancellations << " cancellations, " << counts.escalations << " escalations, " << counts.slot_hits
             << " slot hits, " << counts.slot_misses << " slot misses, " << counts.garbage_pending
             << " garbage pending";
}

std::ostream& detail::print_conflicts(std::ostream& out, std::span<const conflict_row> rows) {
  if (rows.empty()) return out << "no conflicts\n";
  std::size_t longest = std::string("object").size();
  for (const auto& row : rows) longest = std::max(longest, row.object.size());

  // Formatted apart, to leave the caller's stream as it was.
  std::ostringstream table;
  const auto start_line = [&](const auto& lost, std::string_view object) -> std::ostream& {
    return table << std::right << std::setw(10) << lost << "  " << std::left << std::setw(static_cast<int>(longest))
                 << object << "  ";
  };
  start_line("lost", "object") << "block\n";
  for (const auto& [site, object, lost] : rows) {
    start_line(lost, object) << site.file_name() << ':' << site.line() << '\n';
  }
  return out << table.str();
}

}  // namespace estm
