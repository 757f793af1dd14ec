#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/memory/ownership.hpp>
#include <estm/shared.hpp>
#include <estm/transaction.hpp>

#include <concepts>
#include <optional>
#include <source_location>
#include <string>
#include <type_traits>
#include <utility>

namespace estm {

/// A transactional variable: an ordinary object that owns one shared<T>. It can be moved by one who has it to
/// itself, and the source can then only be destroyed or assigned to.
template <storable T>
class var : public detail::composed_base {
 public:
  using value_type = T;

  /// Holds T(), in the default group.
  var() : var(detail::home()) {}

  /// Holds `value`, in the default group.
  template <class U = T>
    requires(!std::convertible_to<U, detail::home> && !std::same_as<std::remove_cvref_t<U>, var> &&
             buildable_from<T, U>)
  // NOLINTNEXTLINE(google-explicit-constructor): `var<int> x = 0`, as with std::atomic.
  explicit(!std::is_convertible_v<U, T>) var(U&& value) : var(detail::home(), std::forward<U>(value)) {}

  /// Holds T(args...), in a group or in the group of a running transaction: `var<int> x{group, 0}`.
  template <class... Args>
    requires buildable_from<T, Args...>
  // NOLINTNEXTLINE(google-explicit-constructor): lets an aggregate's member be given as `{group}`.
  var(detail::home where, Args&&... args) : contents_(where.group(), where, std::forward<Args>(args)...) {}

  /// As above, for a value in braces: `var<point> p{group, {1, 2}}`.
  template <std::same_as<T> U = T>
  var(detail::home where, std::type_identity_t<U>&& value) : contents_(where.group(), where, std::move(value)) {}

  var(const var&) = delete;
  var& operator=(const var&) = delete;
  ~var() = default;

  var(var&& other) noexcept(false)
      : contents_(std::move(other.contents_)), object_(std::exchange(other.object_, nullptr)) {}

  var& operator=(var&& other) noexcept(false) {
    contents_ = std::move(other.contents_);
    object_ = std::exchange(other.object_, nullptr);
    return *this;
  }

  template <class U = T>
    requires(!std::derived_from<std::remove_cvref_t<U>, var>)
  auto operator=(U&&) ESTM_DETAIL_NOT_ASSIGNED;

  /// A copy of the value. Conflicts with a commit that writes it.
  [[nodiscard]] T get(transaction& tx) const { return openRO(tx); }

  /// Replaces the value without reading the old one, and so conflicts with no commit.
  template <class U = T>
    requires(!composed<T> && buildable_from<T, U>)
  void set(transaction& tx, U&& value) {
    detail::overwrite(detail::context_of(tx, object_), object(),
                      [&] { return detail::construct<T>(std::forward<U>(value)); });
  }

  /// As shared<T>::openRO.
  [[nodiscard]] const T& openRO(transaction& tx) const { return object().openRO(tx); }

  /// As shared<T>::openRW.
  T& openRW(transaction& tx) {
    detail::must_be_writable<T>();
    return object().openRW(tx);
  }

  /// As shared<T>::add.
  template <std::same_as<T> U = T>
    requires addable<U>
  void add(transaction& tx, const std::type_identity_t<U>& delta) {
    object().add(tx, delta);
  }

  /// As shared<T>::test.
  template <std::predicate<const T&> Predicate>
  [[nodiscard]] bool test(transaction& tx, Predicate condition) const {
    return object().test(tx, std::move(condition));
  }

  /// get() as a block of its own, which like any block nests in a running one.
  [[nodiscard]] T load(std::source_location site = std::source_location::current()) const {
    auto body = [&](transaction& tx) { return get(tx); };
    return detail::run_block(contents_->group(), detail::attempt_kind::read_only, body, site);
  }

  /// set() as a block of its own.
  template <class U = T>
    requires(!composed<T> && buildable_from<T, U> && std::is_move_constructible_v<T>)
  void store(U&& value, std::source_location site = std::source_location::current()) {
    detail::held<T> held;
    held.emplace(std::forward<U>(value));
    transaction tx(contents_->group());
    detail::token& level = detail::token_of(tx);
    detail::block::enter(tx, detail::attempt_kind::optimistic, site);
    for (; !detail::block::attempt(level, [&] { set(tx, std::move(*held)); });
         detail::block::recover(level, detail::attempt_kind::optimistic, site)) {
      // Taking the value back from the lost attempt lets it be move-only.
      if (T* moved = detail::own_change(detail::context_of(tx), object())) held.emplace(std::move(*moved));
    }
  }

  /// The name under which the conflict profile reports this var.
  void set_name(const std::string& name) { contents_->set_name(object_, name); }

  static auto get() ESTM_DETAIL_NEEDS_TX;
  static auto set(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto openRO() ESTM_DETAIL_NEEDS_TX;
  static auto openRW() ESTM_DETAIL_NEEDS_TX;
  static auto add(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto test(detail::argument) ESTM_DETAIL_NEEDS_TX;

 private:
  friend const shared<T>& object_of(const var& x) { return x.object(); }

  shared<T>& object() const {
    if (object_ == nullptr) detail::fail_moved_from();
    return *object_;
  }

  class contents : public detail::orphan {
   public:
    template <class... Args>
    contents(detail::group_state& group, const detail::home& where, Args&&... args) : orphan(group) {
      if constexpr (composed<T>) {
        where.build([&](transaction& tx) {
          object_.emplace(group, [&] { return detail::build<T>(tx, std::forward<Args>(args)...); });
        });
      } else {
        object_.emplace(group, [&] { return detail::construct<T>(std::forward<Args>(args)...); });
      }
    }

    // The pools' allocator adds no header.
    static void* operator new(std::size_t /*size*/) { return detail::unpooled.allocate_for<contents>(); }
    static void operator delete(void* block) noexcept { detail::unpooled.free_for<contents>(block); }

    static constexpr bool frees_promptly() { return !std::is_trivially_destructible_v<T>; }

    [[nodiscard]] shared<T>* object() const noexcept { return object_->get(); }

   private:
    std::optional<detail::fixture<T>> object_;
  };

  detail::owner<contents> contents_;
  shared<T>* object_ = contents_->object();
};

template <storable T>
var(T) -> var<T>;

}  // namespace estm
