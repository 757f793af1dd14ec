#pragma once

// Runs the versions of an application in turn, and reports each beside the best of its std:: versions.

#include <estm/protocol.hpp>

#include "harness/options.hpp"
#include "harness/protocols.hpp"
#include "harness/report.hpp"
#include "harness/timing.hpp"

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace bench {

enum class lock_kind : std::uint8_t { none, mutex, spin_mutex };

// How one version is to be run.
struct setting {
  int threads;
  double seconds;
  estm::protocol protocol;  // For a version on estm.
  lock_kind lock;           // For one on std::.
};

// What one run did.
struct outcome {
  std::uint64_t operations = 0;
  double seconds = 0;
  std::uint64_t aborts = 0;
  std::string remark{};
};

// Runs `work` on each thread for the setting's time. It loops while its worker is running, and returns its count.
outcome run_for_a_time(const setting& how, const std::function<std::uint64_t(worker&)>& work);

// One version of an application. prepare() builds its data, and returns a function that runs and checks it once.
struct version {
  std::string name;
  std::function<std::function<outcome()>(const setting&)> prepare;
};

// The version that is App(memory, arguments...).run(setting), on a kind of memory from memory.hpp.
template <class App, class Memory, class... Arguments>
version version_of(std::string name, Arguments... arguments) {
  struct instance {
    explicit instance(const setting& how, const Arguments&... given) : memory(how), app(memory, given...) {}
    Memory memory;
    App app;
  };
  return {std::move(name), [=](const setting& how) -> std::function<outcome()> {
            return [how, made = std::make_shared<instance>(how, arguments...)] {
              const std::uint64_t before = made->memory.aborts();
              outcome result = made->app.run(how);
              result.aborts += made->memory.aborts() - before;
              return result;
            };
          }};
}

class comparison {
 public:
  // Takes --threads, --protocol, --rounds and --csv. An application that runs for a time takes --seconds too.
  comparison(options& given, std::string unit, double usual_seconds = 0);

  // The baseline runs on as many threads as the others, once behind each kind of lock.
  void against_single_lock(const std::string& title, const version& baseline, const std::vector<version>& others);

  // The baseline runs on one thread, with no lock.
  void against_sequential(const std::string& title, const version& baseline, const std::vector<version>& others);

 private:
  void compare(const std::string& title, const version& baseline, const std::vector<lock_kind>& locks,
               const std::vector<version>& others);

  std::string unit_;
  std::vector<int> thread_counts_;
  std::vector<named_protocol> protocols_;
  double seconds_;
  int rounds_;
  report out_;
  bool begun_ = false;
};

}  // namespace bench
