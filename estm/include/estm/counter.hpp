#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/meaning/striped_sum.hpp>
#include <estm/transaction.hpp>

#include <concepts>
#include <source_location>
#include <string>
#include <type_traits>
#include <utility>

namespace estm {

/// A sum that many threads add to at once. Their adds go to different cache lines, so it scales where var<T>::add does
/// not, and reading it costs one read for each core. T() must be zero, and the order of adding must not matter.
template <addable T>
  requires std::default_initializable<T>
class counter : public detail::composed_base {
 public:
  using value_type = T;

  counter() : counter(detail::home()) {}
  // NOLINTBEGIN(google-explicit-constructor): as with var.
  counter(const T& initial) : counter(detail::home(), initial) {}
  counter(detail::home where) : counter(where, *detail::held<T>::value_initialized()) {}
  counter(detail::home where, const T& initial) : contents_(where.group(), initial) {}
  // NOLINTEND(google-explicit-constructor)

  template <class U = T>
    requires(!std::derived_from<std::remove_cvref_t<U>, counter>)
  auto operator=(U&&) ESTM_DETAIL_NOT_ASSIGNED;

  /// Conflicts only with a transaction that has read or tested the counter.
  void add(transaction& tx, const T& delta) { contents_->sum.add(attempt_of(tx), delta); }

  /// Conflicts with every commit that adds.
  [[nodiscard]] T get(transaction& tx) const { return contents_->sum.total(attempt_of(tx)); }

  /// As shared<T>::test.
  template <std::predicate<const T&> Predicate>
  [[nodiscard]] bool test(transaction& tx, Predicate condition) const {
    return contents_->sum.test(attempt_of(tx), std::move(condition));
  }

  /// add() as a block of its own, which like any block nests in a running one.
  void add(const T& delta, std::source_location site = std::source_location::current()) {
    auto body = [&](transaction& tx) { add(tx, delta); };
    detail::run_block(contents_->group(), detail::attempt_kind::optimistic, body, site);
  }

  /// get() in a read_only block.
  [[nodiscard]] T load() const {
    auto body = [&](transaction& tx) { return get(tx); };
    return detail::run_block(contents_->group(), detail::attempt_kind::read_only, body);
  }

  /// The name under which the conflict profile reports this counter.
  void set_name(const std::string& name) { contents_->set_name(&*contents_, name); }

  static auto get() ESTM_DETAIL_NEEDS_TX;
  static auto test(detail::argument) ESTM_DETAIL_NEEDS_TX;

 private:
  struct contents : detail::orphan {
    contents(detail::group_state& group, const T& initial) : orphan(group), sum(group, initial, true) {}
    static constexpr bool frees_promptly() { return false; }

    detail::striped_sum<T> sum;
  };

  detail::context& attempt_of(transaction& tx) const { return detail::context_of(tx, &*contents_); }

  detail::owner<contents> contents_;
};

}  // namespace estm
