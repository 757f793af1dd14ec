#pragma once

#include <estm/detail/attempt/group_state.hpp>
#include <estm/statistics.hpp>

#include <atomic>
#include <map>
#include <mutex>
#include <source_location>
#include <string>
#include <string_view>
#include <tuple>
#include <unordered_map>

namespace estm::detail {

// A group's names for its vars and containers, and its record of lost attempts.
//
// A *subject* is an address that stands for one var or container. Each operation tells the context its subject, and a
// profiled attempt notes the subject under which it read each object.
class conflict_profile {
 public:
  static conflict_profile& of(group_state& group);

  void name(const orphan& owner, const void* subject, std::string name);
  void forget(const orphan& owner) noexcept;

  void record(const std::source_location& site, const void* subject) noexcept;
  void clear() noexcept;
  void report(void* to, void (*add)(void*, const conflict_row&)) const;

  std::atomic<bool> on{false};  // Relaxed: it guards no data.

 private:
  using key = std::tuple<std::string_view, std::uint_least32_t, std::uint_least32_t, std::string>;

  mutable std::mutex mutex_;
  std::unordered_map<const void*, std::string> names_;
  std::unordered_map<const orphan*, const void*> named_;
  std::map<key, conflict_row> rows_;  // Each refers to the name in its key.
};

}  // namespace estm::detail
