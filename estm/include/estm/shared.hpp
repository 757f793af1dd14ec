#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/savepoint.hpp>
#include <estm/detail/meaning/condition.hpp>
#include <estm/detail/object/building.hpp>
#include <estm/transaction.hpp>

#include <concepts>
#include <type_traits>
#include <utility>

namespace estm {

/// The handle of a transactional object. Its address is the object's identity: keep it across transactions and in
/// other shared objects. References to the value last only until the outermost transaction ends.
template <storable T>
class shared : private detail::handle {
 public:
  /// Creates an object in the group of `tx`; a rollback destroys it. Conflicts with nothing.
  template <class... Args>
    requires buildable_from<T, Args...>
  [[nodiscard]] static shared* construct(transaction& tx, Args&&... args) {
    return detail::create<T>(detail::context_of(tx), [&] { return detail::build<T>(tx, std::forward<Args>(args)...); });
  }

  /// The thesis names the argument's type, as in `construct<int>(tx, k)`.
  template <class Arg>
    requires buildable_from<T, const Arg&>
  [[nodiscard]] static shared* construct(transaction& tx, const std::type_identity_t<Arg>& arg) {
    return construct(tx, arg);
  }

  /// Removes the object; it is destroyed once no transaction can see it. Conflicts like a write.
  void destroy(transaction& tx) {
    detail::context& attempt = detail::context_of(tx);
    if constexpr (detail::destroys_its_parts<detail::changing_type<T>>) {
      detail::all_or_nothing(attempt, [&] {
        detail::changing_part(openRW(tx)).destroy(tx);
        detail::destroy(attempt, *this);
      });
    } else {
      detail::destroy(attempt, *this);
    }
  }

  /// Reads the value. Conflicts with a commit that writes it. The reference may not show later writes.
  [[nodiscard]] const T& openRO(transaction& tx) const { return detail::read(detail::context_of(tx, this), *this); }

  /// Reads the value and returns a private copy that the commit publishes. The first call costs one copy, as does the
  /// first in each nested block. A composed value is only read.
  T& openRW(transaction& tx) {
    detail::must_be_writable<T>();
    return detail::open(detail::context_of(tx, this), *this);
  }

  /// Adds to the value without reading it, so that two adds both commit. Reading it later makes this a plain write.
  template <std::same_as<T> U = T>
    requires addable<U>
  void add(transaction& tx, const std::type_identity_t<U>& delta) {
    detail::add(detail::context_of(tx, this), *this, delta);
  }

  /// Returns `condition(value)`, and conflicts only with a commit that changes that answer. The condition is copied and
  /// may be called again until the transaction ends, so it must be pure. One that holds a pointer or a reference is
  /// called once instead, and the value counts as read, unless it is wrapped in self_contained.
  template <std::predicate<const T&> Predicate>
  [[nodiscard]] bool test(transaction& tx, Predicate condition) const {
    return detail::test_objects(detail::context_of(tx, this), condition, *this);
  }

  static auto openRO() ESTM_DETAIL_NEEDS_TX;
  static auto openRW() ESTM_DETAIL_NEEDS_TX;
  static auto destroy() ESTM_DETAIL_NEEDS_TX;
  static auto add(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto test(detail::argument) ESTM_DETAIL_NEEDS_TX;

 private:
  friend struct detail::handles;

  using handle::handle;
  ~shared() = default;
};

}  // namespace estm
