#include "harness/options.hpp"
#include "harness/workload.hpp"

#include <iomanip>
#include <iostream>
#include <span>
#include <string>
#include <vector>

namespace {

void list_workloads(std::ostream& out) {
  out << "usage: estm_bench WORKLOAD [FLAG...]    (WORKLOAD --help lists its flags)\n\n";
  for (const auto& [name, each] : bench::workloads()) {
    out << "  " << std::left << std::setw(13) << name << each.summary << '\n';
  }
  out << "\nestm_scaling, or ./run bench scaling, counts the traffic of cache lines on 64 simulated threads.\n";
}

}  // namespace

int main(int argc, char** argv) {
  const auto given = std::span(argv, static_cast<std::size_t>(argc)).subspan(1);
  const std::vector<std::string> words(given.begin(), given.end());
  if (words.empty() || words.front() == "--help") {
    list_workloads(std::cout);
    return 0;
  }
  const auto found = bench::workloads().find(words.front());
  if (found == bench::workloads().end()) {
    std::cerr << "estm_bench: no workload is called '" << words.front() << "'\n";
    list_workloads(std::cerr);
    return 2;
  }
  return bench::run_workload(words.front(), {words.begin() + 1, words.end()}, found->second.run);
}
