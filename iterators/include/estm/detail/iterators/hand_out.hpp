#pragma once

// How views and bound iterators hand out an element.

#include <estm/detail/engine.hpp>
#include <estm/tx_wrapper.hpp>

#include <memory>
#include <type_traits>

namespace estm::detail {

// Those who have it share it, so a view that only reads is const: assigning to it would rebind it for them all.
template <has_view T>
using shared_view = std::conditional_t<std::is_const_v<T> && has_lasting_view<T>, const wrapped<T>, wrapped<T>>;

template <class T>
struct handing_out : std::type_identity<wrapped<T>> {};

template <has_lasting_view T>
struct handing_out<T> : std::type_identity<shared_view<T>&> {};

template <class T>
using handed_out = typename handing_out<T>::type;

// The element's view, in a place that lasts until the transaction ends. `tx` comes from a binding.
template <has_view T>
shared_view<T>& lasting_view(transaction& tx, T& element) {
  return detail::keepsake<wrapped<T>>(context_of(tx), std::addressof(element), &tx,
                                      [&] { return detail::wrap(tx, element); });
}

template <class T>
handed_out<T> hand_out(transaction& tx, T& element) {
  if constexpr (has_lasting_view<T>) {
    return detail::lasting_view(tx, element);
  } else {
    return detail::wrap(tx, element);
  }
}

// What -> gives for a user's own view, which may hold anything, and so is made afresh each time. It too lasts, unless
// that would put a destructor off.
template <class T>
class arrow_proxy {
  static constexpr bool lasts = std::is_trivially_destructible_v<wrapped<T>>;

 public:
  arrow_proxy(transaction& tx, T& element) : view_(get(tx, element)) {}
  wrapped<T>* operator->() noexcept { return std::addressof(view_); }

 private:
  static decltype(auto) get(transaction& tx, T& element) {
    if constexpr (lasts) {
      return *::new (std::addressof(detail::lasting_view(tx, element))) wrapped<T>(detail::wrap(tx, element));
    } else {
      return detail::wrap(tx, element);
    }
  }

  std::conditional_t<lasts, wrapped<T>&, wrapped<T>> view_;
};

}  // namespace estm::detail
