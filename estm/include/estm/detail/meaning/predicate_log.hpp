#pragma once

#include <estm/detail/attempt/read_log.hpp>

#include <cstddef>
#include <span>

namespace estm::detail {

class observer;

// Something that an attempt has concluded about committed state. When an object that it rests on changes, the attempt
// survives if the conclusion still holds.
class predicate {
 public:
  using batch = std::span<const predicate* const>;

  // Those with one `index`, which are all of one type, are checked as one batch, so that ranges which overlap are
  // walked once. With none, a predicate is checked alone.
  explicit predicate(const void* its_index) noexcept : index(its_index) {}

  // Whether all of `these`, which held `before`, hold `now`. They then rest on what they read through `now`. An
  // exception counts as false.
  virtual bool hold(batch these, observer& before, observer& now) const = 0;

  const void* const index;

 protected:
  ~predicate() = default;
};

// An attempt's predicates, oldest first, and the objects that they rest on. While none of those changes, all hold.
class predicate_log {
 public:
  [[nodiscard]] predicate::batch all() const noexcept { return {all_.begin(), all_.end()}; }
  [[nodiscard]] read_log& watches() noexcept { return watches_; }
  [[nodiscard]] const read_log& watches() const noexcept { return watches_; }

  [[nodiscard]] bool is_full() const noexcept { return all_.is_full(); }
  void add(const predicate& made) noexcept { all_.push_into_room(&made); }

  // Repeating a question makes a new predicate each time. So that memory stays linear in the objects touched, this
  // refuses once the predicates far outnumber those watched and `others`, and also if memory runs out.
  [[nodiscard]] bool make_room(std::size_t others) noexcept;

  void clear() noexcept {
    all_.clear();
    watches_.clear();
  }

  // As clear(), and gives back the memory of an unusually large transaction.
  void reset() noexcept {
    all_.reset(always_allowed);  // More room would let the next attempt pass the limit unasked.
    watches_.reset();
  }

 private:
  static constexpr std::size_t always_allowed = 4096;

  buffer<const predicate*> all_;
  read_log watches_;
};

}  // namespace estm::detail
