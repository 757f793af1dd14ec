#pragma once

// The machinery of test(): a user's condition over several objects, each as the attempt has left it.

#include <estm/concepts.hpp>
#include <estm/detail/meaning/predicates.hpp>
#include <estm/self_contained.hpp>

#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>

namespace estm::detail {

// A constant expression cannot make a pointer, a reference or a union out of bytes.
template <class T>
concept made_from_bytes = requires {
  typename std::bool_constant<(static_cast<void>(std::bit_cast<T>(std::array<unsigned char, sizeof(T)>{})), true)>;
};

// Nor can it make a type that is not literal. There, only a small alignment shows that no pointer is inside.
template <class T>
concept free_of_pointers =
    std::is_trivially_copyable_v<T> && (made_from_bytes<T> || (!__is_literal_type(T) && alignof(T) < alignof(void*)));

// A condition is called again when what it pointed to may have changed or gone, so it must point to no data.
template <class Condition, class... T>
concept keepable = std::copy_constructible<Condition> && std::predicate<const Condition&, const T&...> &&
                   (std::is_empty_v<Condition> || std::is_function_v<std::remove_pointer_t<Condition>> ||
                    std::is_member_pointer_v<Condition> || is_vouched_for<Condition> || free_of_pointers<Condition>);

// Whether the attempt has given the object a value of its own, and so has read it already.
inline bool is_overwritten(const context& attempt, const handle& target) noexcept {
  const write* entry = attempt.writes.find(target);
  return entry != nullptr && (entry->created || entry->action == intent::write || entry->action == intent::destroy);
}

// Whether an answer about the object can stand in for a read. It cannot if another commit has destroyed the object, or
// has made it later than any snapshot that the attempt can have.
inline bool can_be_watched(context& attempt, const handle& target) {
  if (attempt.view.try_newest(target) != nullptr || is_overwritten(attempt, target)) return true;
  if (target.load_unlocked().dead()) return false;
  const version* seen = search(attempt, [&] { return see(attempt, target); });
  return seen->written <= attempt.view.time();
}

// What the attempt had done to one operand when it asked: given it a value, added to it, or nothing.
template <storable T>
class own_part {
 public:
  // A value is kept even if the block that wrote it is undone, so it too must point to nothing.
  static bool can_keep(const context& attempt, const shared<T>& object, bool vouched_for) noexcept {
    return (std::is_copy_constructible_v<T> && (vouched_for || stands_alone())) ||
           !is_overwritten(attempt, handles::of(object));
  }

  own_part(context& attempt, const shared<T>& object) {
    if constexpr (std::is_copy_constructible_v<T>) {
      if (is_overwritten(attempt, handles::of(object))) {
        own_.emplace(detail::read(attempt, object));
      } else if (const T* delta = own_change(attempt, object)) {
        own_.emplace(*delta);
      }
    }
  }

  // Calls `use` with the value that the attempt would see, given the committed one, which is null if it is overwritten.
  template <std::predicate<const T&> Use>
  bool with_value(const T* committed, Use use) const {
    if constexpr (addable<T>) {
      if (committed != nullptr && own_) {
        T sum(*committed);
        detail::add_to(sum, *own_);
        return use(sum);
      }
    }
    if constexpr (std::is_copy_constructible_v<T>) {
      if (committed == nullptr) return use(*own_);
    }
    return use(*committed);
  }

 private:
  static consteval bool stands_alone() {
    if constexpr (is_self_contained<T>()) {
      return true;
    } else {
      return free_of_pointers<T>;
    }
  }

  std::conditional_t<std::is_copy_constructible_v<T>, std::optional<T>, std::tuple<>> own_;
};

// Calls the condition with all the values. Those of the first operands are in `known`.
template <class Condition, storable... T, class... Known>
bool evaluate(const Condition& condition, const std::tuple<own_part<T>...>& own,
              const std::tuple<const T*...>& committed, const Known&... known) {
  if constexpr (constexpr std::size_t next = sizeof...(Known); next == sizeof...(T)) {
    return static_cast<bool>(std::invoke(condition, known...));
  } else {
    return std::get<next>(own).with_value(std::get<next>(committed), [&](const auto& value) {
      return detail::evaluate(condition, own, committed, known..., value);
    });
  }
}

template <storable... T, std::predicate<const T&...> Condition>
[[gnu::flatten]] bool test_objects(context& attempt, Condition& condition, const shared<T>&... objects) {
  if constexpr (keepable<Condition, T...>) {
    const bool all_read = (is_overwritten(attempt, handles::of(objects)) && ...);
    if (!all_read && (own_part<T>::can_keep(attempt, objects, is_vouched_for<Condition>) && ...) &&
        (can_be_watched(attempt, handles::of(objects)) && ...)) {
      using values = std::tuple<const T*...>;
      const auto look = [... unread =
                             is_overwritten(attempt, handles::of(objects)) ? nullptr : &objects](observer& in) {
        return values{(unread != nullptr ? std::addressof(in(*unread)) : nullptr)...};
      };
      return ask(attempt, look, [condition, own = std::tuple(own_part<T>(attempt, objects)...)](const values& found) {
        return detail::evaluate(condition, own, found);
      });
    }
  }
  return std::invoke(condition, detail::read(attempt, objects)...);
}

}  // namespace estm::detail
