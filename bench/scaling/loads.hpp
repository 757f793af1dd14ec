#pragma once

#include "harness/memory.hpp"
#include "harness/timing.hpp"
#include "scaling/traffic.hpp"

#include <cstddef>
#include <functional>
#include <span>
#include <string_view>

namespace bench::scaling {

// One transaction of a thread.
using job = std::function<void(std::size_t thread, generator& random)>;

struct load {
  std::string_view name;
  int commits;  // Of each thread: enough for it to collect its garbage.
  double read_only_share;

  // Builds the data, and names it.
  job (*prepare)(transactional& memory, traffic& lines, std::size_t threads);
};

std::span<const load> loads();

}  // namespace bench::scaling
