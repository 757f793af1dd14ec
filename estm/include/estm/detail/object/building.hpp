#pragma once

// How values that take part in transactions, composed ones above all, are built and taken apart.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/thread_state.hpp>

#include <type_traits>
#include <utility>

namespace estm::detail {

// While it lasts, containers and vars that name no group are made in the group of `tx`.
class builder_scope {
 public:
  explicit builder_scope(transaction& tx) noexcept : outer_(std::exchange(this_thread.builder, &tx)) {}
  builder_scope(const builder_scope&) = delete;
  builder_scope& operator=(const builder_scope&) = delete;
  ~builder_scope() { this_thread.builder = outer_; }

 private:
  transaction* outer_;
};

// The arguments are the user's, and convert as they would in a std:: container, whose header hides these warnings.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wconversion"
#pragma GCC diagnostic ignored "-Wsign-conversion"
template <storable T, class... Args>
  requires std::is_constructible_v<T, Args...>
T construct(Args&&... args) {
  if constexpr (sizeof...(Args) == 1) {
    return static_cast<T>((std::forward<Args>(args), ...));
  } else {
    return T(std::forward<Args>(args)...);
  }
}
#pragma GCC diagnostic pop

template <storable T, class... Args>
  requires buildable_from<T, Args...>
T build(transaction& tx, Args&&... args) {
  if constexpr (composed<T>) {
    const builder_scope scope(tx);
    if constexpr (takes_transaction<T, Args...>) {
      return detail::construct<T>(tx, std::forward<Args>(args)...);
    } else {
      return detail::construct<T>(std::forward<Args>(args)...);
    }
  } else {
    return detail::construct<T>(std::forward<Args>(args)...);
  }
}

// A user's composed type that holds bare handles, and frees them in destroy(tx) as the thesis has it.
template <class T>
concept destroys_its_parts =
    composed<T> && !std::is_base_of_v<composed_base, T> && requires(T& value, transaction& tx) { value.destroy(tx); };

}  // namespace estm::detail
