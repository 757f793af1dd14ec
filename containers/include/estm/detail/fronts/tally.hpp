#pragma once

#include <estm/detail/engine.hpp>

#include <cstddef>

namespace estm::detail {

// The size of a container.
class tally : public striped_sum<std::ptrdiff_t> {
 public:
  explicit tally(const group_state& group);
  ~tally();

  [[nodiscard]] std::ptrdiff_t& prepare_add(context& attempt);
  void add(context& attempt, std::ptrdiff_t amount) { prepare_add(attempt) += amount; }

  [[nodiscard]] std::size_t total(context& attempt) const;
  [[nodiscard]] std::size_t estimate(context& attempt) const;
  [[nodiscard]] bool is_zero(context& attempt) const;

  // A looker for total().
  struct sight {
    std::size_t operator()(observer& committed) const;

    const tally* counted;
    std::ptrdiff_t own;
  };

  [[nodiscard]] sight look(context& attempt) const;
};

}  // namespace estm::detail
