#pragma once

#include <source_location>

namespace estm::detail {

class conflict_profile;

// What an attempt notes for the conflict profile. Unless start() was called, it notes nothing.
class blame_log {
 public:
  blame_log() = default;
  blame_log(const blame_log&) = delete;
  blame_log& operator=(const blame_log&) = delete;
  ~blame_log() { finish(false); }

  void start(conflict_profile& profile, std::source_location site);

  // The object belongs to the present subject.
  void note(const void* object) noexcept;

  // The attempt lost over this object or subject, unless it had lost already.
  void accuse(const void* object) noexcept;

  void finish(bool lost) noexcept;

  const void* subject = nullptr;  // Stands for the var or container being used.

 private:
  struct notes;

  notes* notes_ = nullptr;  // Owned.
};

}  // namespace estm::detail
