#pragma once

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/meaning/condition.hpp>
#include <estm/detail/meaning/predicates.hpp>
#include <estm/detail/memory/ownership.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <concepts>
#include <cstddef>
#include <memory>
#include <tuple>
#include <vector>

namespace estm::detail {

// A power of two, and at least the number of cores.
std::size_t stripe_count() noexcept;

// An exact sum whose updates never conflict. It starts as one object, and spreads over stripes once two threads update
// it at the same time, so that they stop sharing a cache line.
template <addable T>
class striped_sum {
 public:
  explicit striped_sum(const group_state& group, const T& initial = T(), bool spread = false)
      : first_(group, [&] { return share{initial, spread}; }) {
    if (spread) make_stripes(group);
  }
  striped_sum(const striped_sum&) = delete;
  striped_sum& operator=(const striped_sum&) = delete;
  ~striped_sum() { delete current_stripes(); }

  void add(context& attempt, const T& amount) {
    attempt.check_group(handles::of(*first_));
    // The newest version will do: a commit that comes after the one that set `spread` also has the later stamp.
    const version* latest = handles::of(*first_).load_unlocked().get();
    const bool spread = storage<share>::value(latest).spread;
    const bool contended = !spread && attempt.is_rival(*latest) && attempt.can_merge();
    if (contended) make_stripes(attempt.group());
    detail::add(attempt, spread ? own_stripe(attempt) : *first_, share{amount, contended});
  }

  // Conflicts with every commit that adds.
  [[nodiscard]] T total(context& attempt) const {
    if (!attempt.can_merge())
      return sum([&](const shared<share>& each) -> const share& { return read(attempt, each); });
    T result = sum([&](const shared<share>& each) -> const share& { return read_committed(attempt, each); });
    add_to(result, pending(attempt));
    return result;
  }

  // Conflicts only with a commit that changes the answer.
  template <std::predicate<const T&> Predicate>
  [[nodiscard]] bool test(context& attempt, Predicate condition) const {
    if constexpr (keepable<Predicate> && std::predicate<const Predicate&, const T&>) {
      if (attempt.can_merge()) {
        return detail::test(attempt, [this, condition, own = pending(attempt)](observer& committed) {
          T result = sum([&](const shared<share>& each) -> const share& { return committed.now(each); });
          add_to(result, own);
          return static_cast<bool>(condition(std::as_const(result)));
        });
      }
    }
    return condition(total(attempt));
  }

 private:
  struct share {
    T amount = T();
    bool spread = false;  // In the first share only: the stripes count too. Setting it is a write, so readers notice.

    void operator+=(const share& other) noexcept {
      add_to(amount, other.amount);
      spread = spread || other.spread;
    }
  };

  using stripes = std::vector<std::unique_ptr<fixture<share>>>;

  // Acquire: pairs with make_stripes().
  [[nodiscard]] stripes* current_stripes() const noexcept { return stripes_.load(std::memory_order_acquire); }

  [[nodiscard]] shared<share>& own_stripe(const context& attempt) const noexcept {
    const stripes& all = *current_stripes();
    return **all[attempt.number() & (all.size() - 1)];
  }

  [[gnu::cold, gnu::noinline]] void make_stripes(const group_state& group) {
    if (current_stripes() != nullptr) return;
    auto made = std::make_unique<stripes>(stripe_count());
    for (auto& each : *made) each = std::make_unique<fixture<share>>(group);
    stripes* none = nullptr;
    // Release publishes ours. Acquire lets our commit of `spread` pass on those of a thread that came first.
    if (stripes_.compare_exchange_strong(none, made.get(), std::memory_order_acq_rel)) std::ignore = made.release();
  }

  template <std::invocable<const shared<share>&> Read>
  T sum(Read value_of) const {
    const share& first = value_of(*first_);
    T result = first.amount;
    if (first.spread) {
      for (const auto& stripe : *current_stripes()) add_to(result, value_of(**stripe).amount);
    }
    return result;
  }

  // What the attempt has added.
  [[nodiscard]] T pending(context& attempt) const {
    T result = T();
    const auto include = [&](const shared<share>& object) {
      if (const share* delta = own_change(attempt, object)) add_to(result, delta->amount);
    };
    include(*first_);
    if (current_stripes() != nullptr) include(own_stripe(attempt));
    return result;
  }

  fixture<share, layout::compact> first_;
  atomic<stripes*> stripes_{nullptr};  // Set once, before any commit sets `spread`.
};

// The size of a container.
class tally : public striped_sum<std::ptrdiff_t> {
 public:
  explicit tally(const group_state& group);

  [[nodiscard]] std::size_t total(context& attempt) const;
  [[nodiscard]] bool is_zero(context& attempt) const;
};

}  // namespace estm::detail
