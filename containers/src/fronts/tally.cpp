#include <estm/detail/fronts/tally.hpp>

#include <algorithm>

namespace estm::detail {

tally::tally(const group_state& group) : striped_sum(group) {}
tally::~tally() = default;

[[gnu::flatten]] std::ptrdiff_t& tally::prepare_add(context& attempt) { return striped_sum::prepare_add(attempt); }

std::size_t tally::total(context& attempt) const { return static_cast<std::size_t>(striped_sum::total(attempt)); }

std::size_t tally::estimate(context& attempt) const {
  return static_cast<std::size_t>(std::max<std::ptrdiff_t>(striped_sum::estimate(attempt), 0));
}

bool tally::is_zero(context& attempt) const {
  return test(attempt, [](std::ptrdiff_t count) { return count == 0; });
}

tally::sight tally::look(context& attempt) const { return {this, pending(attempt)}; }

std::size_t tally::sight::operator()(observer& committed) const {
  return static_cast<std::size_t>(counted->committed_total(committed) + own);
}

}  // namespace estm::detail
