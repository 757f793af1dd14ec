#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace estm {
class transaction;
}

namespace estm::detail {

class context;
class destructor_scope;
class orphan;
class suspension;
class thread_scheduler;
class token;
struct debt;
struct group_state;

// The context that a thread last had in each of a few groups, which is where it looks first for a free one.
class context_habits {
 public:
  [[nodiscard]] bool has(const group_state& group, std::size_t id) const noexcept {
    return groups_[id % size] == &group;
  }
  [[nodiscard]] context& last(std::size_t id) const noexcept { return *contexts_[id % size]; }

  void set(const group_state& group, std::size_t id, context& used) noexcept {
    groups_[id % size] = &group;
    contexts_[id % size] = &used;
  }

 private:
  static constexpr std::size_t size = 4;

  std::array<const group_state*, size> groups_{};
  std::array<context*, size> contexts_{};
};

// The memory of an object.
struct extent {
  [[nodiscard]] bool encloses(const void* member) const noexcept {
    return std::bit_cast<std::uintptr_t>(member) - std::bit_cast<std::uintptr_t>(start) < size;
  }

  const void* start = nullptr;
  std::size_t size = 0;
};

// All that the library keeps for a thread. It has no constructor or destructor to run, so it is valid at
// every point of a thread's life.
struct thread_state {
  token* block = nullptr;  // The innermost running block, of any group.
  context_habits habits;
  transaction* builder = nullptr;          // Set while a composed object is being built.
  extent site;                             // Where it is being built, if that is in a shared object.
  destructor_scope* destroying = nullptr;  // Set while the library runs a destructor.
  orphan* unreachable = nullptr;           // Contents of objects just destroyed, to be freed next.
  bool is_collecting = false;
  bool is_uncancellable = false;
  bool is_posting = false;
  suspension* last_due = nullptr;  // See suspension.cpp.
  debt* owes = nullptr;            // See reclaimer.hpp. The next three also serve collections.
  unsigned destructors_run = 0;
  unsigned collections = 0;
  std::uint64_t outlasted = 0;
  std::uint64_t serial = 0;               // Zero until thread_serial() is first called.
  thread_scheduler* scheduler = nullptr;  // Set if the thread runs fibers.
};

extern constinit thread_local thread_state this_thread;

// A number that no other thread has had.
std::uint64_t thread_serial() noexcept;

// Surrounds the constructor of a composed shared object.
class site_scope {
 public:
  site_scope(const void* object, std::size_t size) noexcept : outer_(std::exchange(this_thread.site, {object, size})) {}
  site_scope(const site_scope&) = delete;
  site_scope& operator=(const site_scope&) = delete;
  ~site_scope() { this_thread.site = outer_; }

 private:
  extent outer_;
};

// Puts off a cancellation of the thread, which could not unwind through code that must not fail.
class cancellation_guard {
 public:
  cancellation_guard() noexcept;
  cancellation_guard(const cancellation_guard&) = delete;
  cancellation_guard& operator=(const cancellation_guard&) = delete;
  ~cancellation_guard();

 private:
  bool is_outermost_;
  int before_ = 0;
};

// Surrounds each destructor that the library runs. It hides the thread's blocks, so a transaction in the destructor is
// one of its own. It also frees the containers inside the object, by a loop however deeply they nest.
class destructor_scope {
 public:
  destructor_scope(const void* object, std::size_t size) noexcept;
  destructor_scope(const destructor_scope&) = delete;
  destructor_scope& operator=(const destructor_scope&) = delete;
  ~destructor_scope();

  [[nodiscard]] bool encloses(const void* member) const noexcept { return object_.encloses(member); }
  [[nodiscard]] bool hides_a_block() const noexcept;

 private:
  cancellation_guard put_off_;
  extent object_;
  destructor_scope* outer_;
  token* block_;
  transaction* builder_;
};

}  // namespace estm::detail
