#pragma once

#include <estm/detail/attempt/write_log.hpp>
#include <estm/detail/memory/arena.hpp>

#include <cstddef>
#include <vector>

namespace estm::detail {

class context;

// A change to a container's structure that means the same on any state which the attempt's reads and predicates
// allow, such as "link this element". Both members work through drafts.hpp.
class deferred {
 public:
  virtual void apply(context& attempt) = 0;

  // Undoes apply(), on the state that it left.
  virtual void revert(context& attempt) = 0;

  deferred* next_to_revert = nullptr;

 protected:
  deferred() = default;
  deferred(const deferred&) = default;
  deferred& operator=(const deferred&) = default;
  ~deferred() = default;
};

// An attempt's deferred operations, and the *draft*: the private copies that applying them to the snapshot gives.
// The draft is only a cache. When another commit replaces one of its objects it is made again, and no block reruns.
struct draft_log {
  std::vector<deferred*> operations;
  std::size_t applied = 0;  // How many of them the draft shows.
  bool lags = false;        // The draft needs bringing up to date before it is used.
  bool spoiled = false;     // It must be made again from the start.
  deferred* first_to_revert = nullptr;
  deferred* last_to_revert = nullptr;
  write_log copies;
  arena records;

  // Withdraws the operations from `first` on. The draft follows when it is next used, since that can fail.
  void withdraw_from(std::size_t first) noexcept;

  void forget_operations() noexcept {
    operations.clear();
    applied = 0;
  }
};

}  // namespace estm::detail
