#include "scaling/traffic.hpp"

#include <estm/detail/attempt/token.hpp>
#include <estm/transaction.hpp>

#include <algorithm>
#include <bit>
#include <functional>
#include <utility>

namespace bench::scaling {

namespace {

std::uintptr_t line_of(const void* address) {
  return std::bit_cast<std::uintptr_t>(address) / estm::detail::cache_line;
}

}  // namespace

void traffic::name_last_used(estm::transaction& tx, const std::string& name) {
  names_[estm::detail::token_of(tx).use().blame.subject] = "an object of " + name;
}

void traffic::note(std::size_t core, const void* address, bool writes) {
  line& used = lines_[line_of(address)];
  const std::uint64_t own = std::uint64_t{1} << core;
  const bool moves = writes ? (used.holders & ~own) != 0 : used.was_written && (used.holders & own) == 0;
  used.transfers += moves ? 1 : 0;
  used.holders = writes ? own : used.holders | own;
  if (writes) {
    used.was_written = true;
    ++used.writes;
    written_[core].push_back(&used);
  } else if (const auto* block = estm::detail::this_thread.block; block != nullptr && used.subject == nullptr) {
    used.subject = block->attempt()->blame.subject;
  }
}

void traffic::note_commit(std::size_t core) {
  std::vector<line*>& written = written_[core];
  std::ranges::sort(written);
  written.erase(std::unique(written.begin(), written.end()), written.end());
  for (line* each : written) ++each->writers;
  written.clear();
  ++commits_;
}

void traffic::forget_counts() {
  for (auto& [number, each] : lines_) each.writers = each.writes = each.transfers = 0;
  commits_ = 0;
}

std::map<std::uintptr_t, std::string> traffic::lines_of_the_engine() const {
  std::map<std::uintptr_t, std::string> known;
  const auto name = [&](const auto& part, const char* text) {
    for (auto at = line_of(&part); at <= line_of(std::bit_cast<const std::byte*>(&part + 1) - 1); ++at)
      known[at] = text;
  };
  name(group_.contexts, "the list of contexts");
  name(group_.clock, "the clock");
  name(group_.writer, "the baton");
  name(group_.sleepers, "the count of sleepers");
  name(group_.orphans, "the dropped containers");
  for (const auto* each = group_.contexts.newest(); each != nullptr; each = each->link.made_before) {
    name(*each, "a context");
    name(each->pin, "a context's pin");
  }
  return known;
}

std::vector<line_load> traffic::busiest() const {
  const auto known = lines_of_the_engine();
  const auto name_of = [&](std::uintptr_t number, const line& each) -> std::string {
    if (const auto found = known.find(number); found != known.end()) return found->second;
    const auto found = names_.find(each.subject);
    return found != names_.end() ? found->second : "a new object, or the protocol's lock";
  };
  const auto for_each_commit = [&](std::uint64_t count) {
    return static_cast<double>(count) / static_cast<double>(commits_);
  };
  std::map<std::string, line_load> by_name;
  for (const auto& [number, each] : lines_) {
    if (each.writes == 0) continue;
    const std::string name = name_of(number, each);
    line_load& load = by_name[name];
    load = {name, std::max(load.writers, for_each_commit(each.writers)),
            std::max(load.writes, for_each_commit(each.writes)),
            std::max(load.transfers, for_each_commit(each.transfers))};
  }
  std::vector<line_load> loads;
  for (const auto& [name, load] : by_name) loads.push_back(load);
  std::ranges::stable_sort(loads, std::greater<>(), &line_load::writers);
  return loads;
}

}  // namespace bench::scaling
