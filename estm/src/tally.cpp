#include <estm/detail/tally.hpp>

#include <algorithm>
#include <bit>
#include <deque>
#include <memory>
#include <thread>

namespace estm::detail {

class tally::stripes {
 public:
  explicit stripes(const group_state& group) : mask_(count() - 1) {
    for (std::size_t i = 0; i <= mask_; ++i) shares.emplace_back(group);
  }

  [[nodiscard]] shared<share>& of(const context& attempt) const noexcept { return *shares[attempt.number() & mask_]; }

  std::deque<fixture<share>> shares;

 private:
  static std::size_t count() { return std::bit_ceil(std::clamp(std::thread::hardware_concurrency(), 4U, 64U)); }

  std::size_t mask_;
};

tally::tally(const group_state& group) : first_(group) {}

tally::~tally() { delete current_stripes(); }

// Acquire: pairs with make_stripes().
tally::stripes* tally::current_stripes() const noexcept { return stripes_.load(std::memory_order_acquire); }

void tally::make_stripes(const group_state& group) {
  if (current_stripes() != nullptr) return;
  auto made = std::make_unique<stripes>(group);
  stripes* none = nullptr;
  // Release publishes ours. Acquire lets our commit of `spread` pass on those of a thread that came first.
  if (stripes_.compare_exchange_strong(none, made.get(), std::memory_order_acq_rel)) std::ignore = made.release();
}

void tally::add(context& attempt, std::ptrdiff_t amount) {
  attempt.check_group(handles::of(*first_));
  // The newest version will do: a commit that comes after the one that set `spread` also has the later stamp.
  const version* latest = handles::of(*first_).load_unlocked().get();
  if (storage<share>::value(latest).spread) {
    open_delta(attempt, current_stripes()->of(attempt)).amount += amount;
    return;
  }
  const bool contended = attempt.is_rival(*latest);
  if (contended) make_stripes(attempt.group());
  open_delta(attempt, *first_).merge_onto({amount, contended});
}

template <std::invocable<const shared<tally::share>&> Read>
std::ptrdiff_t tally::sum(Read read) const {
  const share& first = read(*first_);
  std::ptrdiff_t result = first.amount;
  if (first.spread) {
    for (const fixture<share>& stripe : current_stripes()->shares) result += read(*stripe).amount;
  }
  return result;
}

std::ptrdiff_t tally::pending(context& attempt) const noexcept {
  const auto amount_for = [&](const shared<share>& object) {
    const share* delta = own_change(attempt, object);
    return delta != nullptr ? delta->amount : 0;
  };
  const stripes* all = current_stripes();
  return amount_for(*first_) + (all != nullptr ? amount_for(all->of(attempt)) : 0);
}

std::size_t tally::total(context& attempt) const {
  const auto read = [&](const shared<share>& object) -> const share& { return read_committed(attempt, object); };
  return static_cast<std::size_t>(sum(read) + pending(attempt));
}

bool tally::is_zero(context& attempt) const {
  attempt.check_group(handles::of(*first_));
  const auto ask = [](context& asking, const void* self, std::ptrdiff_t own) noexcept {
    const auto read = [&](const shared<share>& object) -> const share& { return watch(asking, object); };
    return static_cast<const tally*>(self)->sum(read) + own == 0;
  };
  return attempt.test(ask, this, pending(attempt));
}

}  // namespace estm::detail
