#pragma once

#include <estm/detail/memory/ownership.hpp>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <tuple>

namespace estm::detail {

// A power of two, and at least the number of cores.
inline std::size_t stripe_count() noexcept { return std::bit_ceil(std::clamp<std::size_t>(core_count(), 4, 256)); }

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

  void add(context& attempt, const T& amount) { add_to(prepare_add(attempt), amount); }

  // Where to add in this level, for one who must first do all that can throw.
  [[nodiscard]] T& prepare_add(context& attempt) {
    check_group(attempt, handles::of(*first_));
    // The newest version will do: a commit that comes after the one that set `spread` also has the later stamp.
    const version* latest = handles::of(*first_).load_unlocked().get();
    const bool spread = storage<share>::value(latest).spread;
    const bool contended =
        !spread && is_later(attempt, handles::of(*first_), latest) && attempt.group.keeps_commit_order;
    if (contended) make_stripes(attempt.group);
    share& own = open_delta(attempt, spread ? own_stripe(attempt) : *first_);
    if (contended) own.spread = true;
    return own.amount;
  }

  // About what total() would give. The attempt depends on nothing.
  [[nodiscard]] T estimate(context& attempt) const {
    const bool has_deltas = attempt.group.keeps_commit_order;
    T result = sum([&](const shared<share>& each) -> const share& {
      const share* const own = has_deltas ? nullptr : own_change(attempt, each);
      return own != nullptr ? *own : newest(each);
    });
    if (has_deltas) add_pending(attempt, result);
    return result;
  }

  // Conflicts with every commit that adds.
  [[nodiscard]] T total(context& attempt) const {
    // Where adds do not commute they are plain writes.
    const bool has_deltas = attempt.group.keeps_commit_order;
    T result = sum([&](const shared<share>& each) -> const share& {
      return has_deltas ? read_committed(attempt, each) : read(attempt, each);
    });
    if (has_deltas) add_pending(attempt, result);
    return result;
  }

  // Conflicts only with a commit that changes the answer.
  template <std::predicate<const T&> Predicate>
  [[nodiscard]] bool test(context& attempt, Predicate condition) const {
    if constexpr (keepable<Predicate, T> && !is_large<T>) {
      if (attempt.group.keeps_commit_order) {
        const auto look = [this](observer& in) { return committed_total(in); };
        return ask(attempt, look, [condition, own = pending(attempt)](T committed) {
          add_to(committed, own);
          return static_cast<bool>(std::invoke(condition, std::as_const(committed)));
        });
      }
    }
    held<T> value;
    value.emplace_result([&] { return total(attempt); });
    return std::invoke(condition, std::as_const(*value));
  }

 protected:
  // The two halves of total(), in a group that keeps the order of commits.
  [[nodiscard]] T committed_total(observer& in) const { return sum(std::ref(in)); }

  [[nodiscard]] T pending(context& attempt) const {
    T own = T();
    return add_pending(attempt, own), own;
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

  struct stripes : buffer<shared<share>*> {
    ~stripes() {
      for (shared<share>* each : *this) detail::dispose(each);
    }
  };

  // Acquire: pairs with make_stripes().
  [[nodiscard]] stripes* current_stripes() const noexcept { return stripes_.load(std::memory_order_acquire); }

  [[nodiscard]] shared<share>& own_stripe(const context& attempt) const noexcept {
    const stripes& all = *current_stripes();
    return *all[attempt.link.number & (all.size() - 1)];
  }

  [[gnu::cold, gnu::noinline]] void make_stripes(const group_state& group) {
    if (current_stripes() != nullptr) return;
    auto made = std::make_unique<stripes>();
    made->reserve(stripe_count());
    while (!made->is_full())
      made->push_into_room(storage<share>::make_object(group.id, unpooled, [] { return share(); }));
    stripes* none = nullptr;
    // Release publishes ours. Acquire lets our commit of `spread` pass on those of a thread that came first.
    if (stripes_.compare_exchange_strong(none, made.get(), std::memory_order_acq_rel)) std::ignore = made.release();
  }

  template <std::invocable<const shared<share>&> Read>
  T sum(Read value_of) const {
    const share& first = value_of(*first_);
    T result = first.amount;
    if (first.spread) {
      for (const shared<share>* stripe : *current_stripes()) add_to(result, value_of(*stripe).amount);
    }
    return result;
  }

  // Adds what the attempt has added.
  void add_pending(context& attempt, T& result) const {
    const auto include = [&](const shared<share>& object) {
      if (const share* delta = own_change(attempt, object)) add_to(result, delta->amount);
    };
    include(*first_);
    if (current_stripes() != nullptr) include(own_stripe(attempt));
  }

  fixture<share, layout::compact> first_;
  atomic<stripes*> stripes_{nullptr};  // Set once, before any commit sets `spread`.
};

}  // namespace estm::detail
