#pragma once

// The machinery of test(): a user's predicate over several objects, each as the attempt has left it.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/access.hpp>
#include <estm/detail/meaning/predicates.hpp>

#include <concepts>
#include <functional>
#include <optional>
#include <tuple>
#include <type_traits>

namespace estm::detail {

// A predicate may be called again after the block's locals are gone, so one that refers to them must not be kept.
// A class with a reference member, as a lambda has that captures by reference, is not of standard layout.
template <class Predicate>
concept keepable = std::copy_constructible<Predicate> && std::is_standard_layout_v<Predicate>;

template <storable T>
class operand {
 public:
  operand(context& attempt, const shared<T>& object) : object_(&object) {
    const write* entry = attempt.writes.find(handles::of(object));
    if (entry == nullptr || (entry->action == intent::none && !entry->created)) return;
    is_delta_ = entry->action == intent::merge;
    if constexpr (std::is_copy_constructible_v<T>) {
      own_.emplace(is_delta_ ? storage<T>::value(entry->copy) : detail::read(attempt, object));
    }
  }

  // Calls `use` with the value that the attempt would see on this committed state.
  template <std::predicate<const T&> Use>
  bool with_value(observer& committed, Use use) const {
    if constexpr (addable<T>) {
      if (is_delta_) {
        T sum(committed.now(*object_));
        detail::add_to(sum, *own_);
        return use(sum);
      }
    }
    if constexpr (std::is_copy_constructible_v<T>) {
      if (own_) return use(*own_);
    }
    return use(committed.now(*object_));
  }

 private:
  const shared<T>* object_;
  std::conditional_t<std::is_copy_constructible_v<T>, std::optional<T>, std::tuple<>> own_;
  bool is_delta_ = false;
};

template <class Predicate>
bool evaluate(observer& /*committed*/, const Predicate& condition) {
  return static_cast<bool>(condition());
}

template <class Predicate, storable First, storable... Rest>
bool evaluate(observer& committed, const Predicate& condition, const operand<First>& first,
              const operand<Rest>&... rest) {
  return first.with_value(committed, [&](const First& value) {
    return detail::evaluate(
        committed, [&](const Rest&... others) { return std::invoke(condition, value, others...); }, rest...);
  });
}

// Whether the attempt has given the object a value of its own, and so has read it already.
inline bool is_overwritten(context& attempt, const handle& target) noexcept {
  const write* entry = attempt.writes.find(target);
  return entry != nullptr && (entry->created || entry->action == intent::write || entry->action == intent::destroy);
}

template <storable... T, std::predicate<const T&...> Predicate>
[[gnu::flatten]] bool test_objects(context& attempt, Predicate& condition, const shared<T>&... objects) {
  if constexpr (keepable<Predicate> && std::predicate<const Predicate&, const T&...>) {
    const bool all_read = (is_overwritten(attempt, handles::of(objects)) && ...);
    const bool uncopyable =
        ((!std::is_copy_constructible_v<T> && is_overwritten(attempt, handles::of(objects))) || ...);
    if (!all_read && !uncopyable) {
      return detail::test(
          attempt, [condition, operands = std::tuple(operand<T>(attempt, objects)...)](observer& committed) {
            return std::apply([&](const auto&... each) { return detail::evaluate(committed, condition, each...); },
                              operands);
          });
    }
  }
  return std::invoke(condition, detail::read(attempt, objects)...);
}

}  // namespace estm::detail
