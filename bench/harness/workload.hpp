#pragma once

#include "harness/options.hpp"

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench {

struct workload {
  std::string summary;
  void (*run)(options&);
};

inline std::map<std::string, workload>& workloads() {
  static std::map<std::string, workload> all;
  return all;
}

// Each workload's file defines one of these.
struct registration {
  registration(const char* name, const char* summary, void (*run)(options&)) { workloads()[name] = {summary, run}; }
};

// Returns the program's exit status.
int run_workload(const std::string& name, const std::vector<std::string>& words, void (*run)(options&));

// Every workload checks its own result. A failure ends the program with status 1.
inline void verify(bool correct, const std::string& what) {
  if (!correct) throw std::runtime_error("wrong result: " + what);
}

}  // namespace bench
