#pragma once

// How views and bound iterators hand out an element.

#include <estm/detail/engine.hpp>
#include <estm/tx_wrapper.hpp>

#include <cstring>
#include <memory>
#include <type_traits>

namespace estm::detail {

template <class T>
using handed_out = std::conditional_t<has_lasting_view<T>, wrapped<T>&, wrapped<T>>;

// The element's view, in a place that lasts until the transaction ends. `tx` comes from a binding.
template <has_view T>
wrapped<T>& lasting_view(transaction& tx, T& element) {
  return detail::keepsake<wrapped<T>>(context_of(tx), std::addressof(element), &tx,
                                      [&] { return detail::wrap(tx, element); });
}

// Assigning to a view that only reads binds it to another container. It then stays with whoever did that, and its
// address is the key under which its successor is kept.
template <has_view T>
wrapped<T>& unassigned_view(transaction& tx, T& element) {
  const wrapped<T> fresh = detail::wrap(tx, element);
  for (const void* subject = std::addressof(element);;) {
    auto& kept = detail::keepsake<wrapped<T>>(context_of(tx), subject, &tx, [&] { return fresh; });
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): it is made of pointers and numbers, with no padding.
    if (std::memcmp(std::addressof(kept), std::addressof(fresh), sizeof fresh) == 0) return kept;
    subject = std::addressof(kept);
  }
}

template <class T>
handed_out<T> hand_out(transaction& tx, T& element) {
  if constexpr (!has_lasting_view<T>) {
    return detail::wrap(tx, element);
  } else if constexpr (std::is_const_v<T>) {
    return detail::unassigned_view(tx, element);
  } else {
    return detail::lasting_view(tx, element);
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
