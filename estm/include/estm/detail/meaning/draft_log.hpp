#pragma once

#include <estm/detail/attempt/write_log.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

namespace estm::detail {

class context;

// A change to a container's structure that means the same on any state which the attempt's reads and predicates
// allow, such as "link this element".
class deferred {
 public:
  // Works through drafts.hpp. It may be called again, on a new draft.
  virtual void apply(context& attempt) = 0;

  // For one that is *put off*: it keeps its effect outside the draft, and so must undo that itself. It changes the
  // draft only for a commit, and again if the draft is then rebuilt.
  virtual void undo() noexcept {}
  virtual void finish(context& /*attempt*/) {}

  // A line of sleepers that the commit must call, though it does not write that object. See await().
  [[nodiscard]] virtual const handle* line() const noexcept { return nullptr; }

 protected:
  ~deferred() = default;
};

// An attempt's deferred operations, and the *draft*: the private copies that applying them to the snapshot gives.
// When another commit replaces one of its objects the draft is made again, and no block reruns.
class draft_log {
 public:
  explicit draft_log(pool& memory) noexcept : copies_(memory), former_(memory) {}

  [[nodiscard]] bool empty() const noexcept { return operations_.empty(); }
  [[nodiscard]] std::size_t size() const noexcept { return operations_.size(); }
  [[nodiscard]] std::span<deferred* const> operations() const noexcept { return {operations_.begin(), size()}; }
  [[nodiscard]] write_log& copies() noexcept { return copies_; }
  [[nodiscard]] const write_log& copies() const noexcept { return copies_; }

  // Logs an operation that the caller goes on to apply, in a level that is undone if that throws.
  void add(deferred& operation) {
    if (depth_ != marked_depth_) mark_level();
    operations_.push(&operation);
  }

  // For one that failed before it changed anything.
  void drop_last() noexcept { operations_.pop(); }

  // Counts the operations that may have moved entries within the copies. It never goes back.
  void note_reshaping() noexcept { ++reshapings_; }
  [[nodiscard]] std::uint64_t reshapings() const noexcept { return reshapings_; }

  void ask_for_sealing() noexcept { needs_finishing_ = is_unfinished_ = true; }

  void put_off(deferred& operation) {
    add(operation);
    has_put_off_ = needs_finishing_ = is_unfinished_ = true;
  }

  [[nodiscard]] bool is_unfinished() const noexcept { return is_unfinished_; }
  [[nodiscard]] bool has_put_off() const noexcept { return has_put_off_; }
  void finish(context& attempt);

  // Applies every operation afresh, each in its own level, so that those can still be undone. If that throws, the draft
  // is as it was.
  void rebuild(context& attempt);

  // The entries that have been added since the last call, or since start_over_watching().
  [[nodiscard]] std::span<const write> take_unwatched() noexcept {
    return {copies_.begin() + std::exchange(watched_, copies_.size()), copies_.end()};
  }
  void start_over_watching() noexcept { watched_ = 0; }

  // Whether undoing the innermost level, if there is one, would undo the operation of this number.
  [[nodiscard]] bool is_of_this_level(std::size_t number) const noexcept {
    return depth_ == 0 || (depth_ == marked_depth_ && number >= marks_.back().first_operation);
  }

  // Nested levels. One that logs no operation costs nothing.
  void enter() noexcept { ++depth_; }

  void keep() noexcept {
    if (depth_-- == marked_depth_) keep_marked_level();
  }

  // Returns whether the draft changed.
  bool undo() noexcept;

  // As write_log's. The level stays open, with no operations.
  void settle_this_level(context& attempt) noexcept;

  // After a commit, which has taken the copies.
  void clear() noexcept {
    copies_.clear();
    operations_.reset();
    watched_ = 0;
    has_put_off_ = needs_finishing_ = is_unfinished_ = false;
  }

  void discard() noexcept;

 private:
  // An open level that has operations.
  struct mark {
    std::size_t first_operation;
    std::size_t outer_depth;  // Of the mark before.
    write_log::level outer;
  };

  void mark_level();
  void keep_marked_level() noexcept;

  write_log copies_;
  bool has_put_off_ = false;
  bool needs_finishing_ = false;
  bool is_unfinished_ = false;
  std::uint64_t reshapings_ = 0;
  buffer<deferred*> operations_;
  buffer<mark> marks_;
  std::size_t depth_ = 0;
  std::size_t marked_depth_ = 0;  // Of the last mark, or zero.
  std::size_t watched_ = 0;
  write_log former_;  // Empty but during rebuild().
};

}  // namespace estm::detail
