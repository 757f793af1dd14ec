#include "harness/workload.hpp"

#include <exception>
#include <iostream>

namespace bench {

int run_workload(const std::string& name, const std::vector<std::string>& words, void (*run)(options&)) try {
  options given(name, words);
  run(given);
  return 0;
} catch (const help_shown&) {
  return 0;
} catch (const std::exception& error) {
  std::cerr << "estm_bench: " << error.what() << '\n';
  return dynamic_cast<const bad_usage*>(&error) != nullptr ? 2 : 1;
}

}  // namespace bench
