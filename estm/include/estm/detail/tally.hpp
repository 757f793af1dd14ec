#pragma once

#include <estm/detail/access.hpp>
#include <estm/detail/ownership.hpp>
#include <estm/detail/sync.hpp>

#include <cstddef>

namespace estm::detail {

// An exact count whose updates never conflict. It starts as one object, and spreads over stripes once two threads
// update it at the same time, so that they stop sharing a cache line.
class tally {
 public:
  explicit tally(const group_state& group);
  tally(const tally&) = delete;
  tally& operator=(const tally&) = delete;
  ~tally();

  void add(context& attempt, std::ptrdiff_t amount);

  // Conflicts with every commit that adds.
  [[nodiscard]] std::size_t total(context& attempt) const;

  // Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool is_zero(context& attempt) const;

 private:
  struct share {
    using is_delta = void;

    std::ptrdiff_t amount = 0;
    bool spread = false;  // In the first share only: the stripes count too. Setting it is a write, so readers notice.

    void merge_onto(const share& base) noexcept {
      amount += base.amount;
      spread = spread || base.spread;
    }
  };

  class stripes;

  template <std::invocable<const shared<share>&> Read>
  std::ptrdiff_t sum(Read read) const;
  [[nodiscard]] std::ptrdiff_t pending(context& attempt) const noexcept;
  [[nodiscard]] stripes* current_stripes() const noexcept;
  void make_stripes(const group_state& group);

  fixture<share> first_;
  atomic<stripes*> stripes_{nullptr};  // Set once, before any commit sets `spread`.
};

}  // namespace estm::detail
