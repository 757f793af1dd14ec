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

template <class T>
concept copied_cheaply = std::is_copy_constructible_v<T> && !is_large<T>;

// A value that the attempt gave an operand is kept even if the block that wrote it is undone, so it too must not.
template <class T, class Condition>
concept keepable_operand =
    copied_cheaply<T> && (is_vouched_for<Condition> || is_self_contained<T>() || free_of_pointers<T>);

// Whether the attempt has given the object a value of its own, and so has read it already.
inline bool is_overwritten(const context& attempt, const handle& target) noexcept {
  const write* entry = attempt.writes.find(target);
  return entry != nullptr && (entry->created || entry->action == intent::write || entry->action == intent::destroy);
}

// What a condition is given of an object: all of its value, or the mapped value of an entry.
struct whole_value {
  template <storable T>
  static const T& of(const T& value) noexcept {
    return value;
  }
};

struct mapped_value {
  template <storable Key, storable Mapped>
  static const Mapped& of(const std::pair<const Key, Mapped>& entry) noexcept {
    return entry.second;
  }
};

template <class Pick, class T>
concept picks_from = requires(const T& value) { Pick::of(value); };

template <storable T, picks_from<T> Pick>
using picked = std::remove_cvref_t<decltype(Pick::of(std::declval<const T&>()))>;

// What the attempt had done to one operand when it asked: given it a value, added to it, or nothing.
template <storable T, picks_from<T> Pick>
class own_part {
  using operand = picked<T, Pick>;
  static constexpr bool is_kept = copied_cheaply<operand>;
  using room = std::conditional_t<is_kept, std::optional<operand>, std::tuple<>>;

 public:
  template <class Condition>
  static bool can_keep(context& attempt, const shared<T>& object) noexcept {
    if (is_overwritten(attempt, handles::of(object))) return keepable_operand<operand, Condition>;
    return is_kept || own_change(attempt, object) == nullptr;
  }

  own_part(context& attempt, const shared<T>& object) {
    if constexpr (is_kept) {
      if (is_overwritten(attempt, handles::of(object))) {
        own_.emplace(Pick::of(detail::read(attempt, object)));
      } else if (const T* delta = own_change(attempt, object)) {
        own_.emplace(Pick::of(*delta));
      }
    }
  }

  // The value that the attempt would see, given the committed one, which is null if it is overwritten.
  const operand& value(const T* committed, room&& sum = {}) const {
    if constexpr (is_kept) {
      if (committed == nullptr) return *own_;
    }
    if constexpr (is_kept && addable<operand>) {
      if (own_) return detail::add_to(sum.emplace(Pick::of(*committed)), *own_), *sum;
    }
    return Pick::of(*committed);
  }

 private:
  room own_;
};

template <class Pick = whole_value, storable... T, std::predicate<const picked<T, Pick>&...> Condition>
[[gnu::flatten]] bool test_objects(context& attempt, Condition& condition, const shared<T>&... objects) {
  if constexpr (keepable<Condition, picked<T, Pick>...>) {
    const auto is_own = [&](const auto& object) { return is_overwritten(attempt, handles::of(object)); };
    if (!(is_own(objects) && ...) && (own_part<T, Pick>::template can_keep<Condition>(attempt, objects) && ...)) {
      using values = std::tuple<const T*...>;
      const auto look = [... unread = is_own(objects) ? nullptr : &objects](observer& in) {
        return values{(unread != nullptr ? std::addressof(in(*unread)) : nullptr)...};
      };
      return ask(attempt, look, [condition, ... own = own_part<T, Pick>(attempt, objects)](const values& found) {
        const auto call = [&](const T*... committed) -> bool {
          return std::invoke(condition, own.value(committed)...);
        };
        return std::apply(call, found);
      });
    }
  }
  return std::invoke(condition, Pick::of(detail::read(attempt, objects))...);
}

// For a number that `read` gives, and that the looker which `make_look` makes works out from committed state.
template <std::invocable Read, std::invocable MakeLook, std::predicate<const std::size_t&> Condition>
bool test_count(context& attempt, Condition& condition, Read read, MakeLook make_look) {
  if constexpr (keepable<Condition, std::size_t>) {
    if (attempt.group.keeps_commit_order) return ask(attempt, make_look(), condition);
  }
  const std::size_t count = read();
  return std::invoke(condition, count);
}

}  // namespace estm::detail
