#pragma once

#include <cstdint>
#include <iosfwd>
#include <source_location>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace estm {

/// Counts since a group was made. Only outermost transactions count. They are exact while no transaction runs.
struct statistics {
  std::uint64_t commits = 0;          ///< Those of read_only too.
  std::uint64_t aborts = 0;           ///< Attempts lost to a conflict.
  std::uint64_t waits = 0;            ///< Attempts ended by retry.
  std::uint64_t cancellations = 0;    ///< Attempts ended by an exception or by abort().
  std::uint64_t escalations = 0;      ///< Times that a transaction took priority because it kept losing or waiting.
  std::uint64_t slot_hits = 0;        ///< Private copies made in a slot beside their handle.
  std::uint64_t slot_misses = 0;      ///< Private copies made elsewhere.
  std::uint64_t garbage_pending = 0;  ///< Replaced versions, removed objects, and dropped vars and containers.
};

std::ostream& operator<<(std::ostream& out, const statistics& counts);

/// Which blocks lost attempts, and over what, while the group's conflict profile was on.
struct conflict_report {
  struct row {
    std::source_location site;
    std::string object;  ///< The name given with set_name(), or else an address.
    std::uint64_t lost_attempts = 0;
  };

  std::vector<row> rows;  ///< The most losses first.
};

namespace detail {

// A row as the compiled library knows it. The layout of a report depends on the program's flags.
struct conflict_row {
  std::source_location site;
  std::string_view object;
  std::uint64_t lost_attempts = 0;
};

std::ostream& print_conflicts(std::ostream& out, std::span<const conflict_row> rows);

}  // namespace detail

/// Prints the report as a table.
inline std::ostream& operator<<(std::ostream& out, const conflict_report& report) {
  std::vector<detail::conflict_row> rows;
  for (const auto& [site, object, lost] : report.rows) rows.push_back({site, object, lost});
  return detail::print_conflicts(out, rows);
}

}  // namespace estm
