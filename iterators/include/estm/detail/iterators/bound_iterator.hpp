#pragma once

#include <estm/detail/iterators/hand_out.hpp>
#include <estm/transaction.hpp>
#include <estm/tx_wrapper.hpp>

#include <compare>
#include <concepts>
#include <iterator>
#include <memory>
#include <type_traits>
#include <utility>

namespace estm {

/// An iterator whose every step takes the transaction, like those of the containers.
template <class I>
concept transactional_iterator = std::regular<I> && requires(I& it, transaction& tx) {
  { it.deref(tx) } -> std::same_as<typename I::reference>;
  it.preincrement(tx);
  typename I::const_iterator;
};

namespace detail {

template <class I>
concept bidirectional = transactional_iterator<I> && requires(I& it, transaction& tx) { it.predecrement(tx); };

template <class I>
concept random_access =
    transactional_iterator<I> && requires(I& it, typename I::difference_type steps) { it += steps; };

template <class V>
concept writing_view = requires { typename V::is_writing_view; };

// The value_type of an iterator over nested containers. It is a view and holds no copy, so an algorithm that moved an
// element into one and back, as std::sort does, would lose contents. Views refuse assignment from it.
template <writing_view View>
struct not_a_copy : View {
  not_a_copy(const View& view) noexcept : View(view) {}  // NOLINT(google-explicit-constructor)
};

template <class Reference>
struct value_of : std::remove_cvref<Reference> {};

template <writing_view View>
struct value_of<View> : std::type_identity<not_a_copy<View>> {};

// A raw iterator and a transaction, which together make a std:: iterator.
template <transactional_iterator Raw>
class bound_iterator {
  using element = std::remove_reference_t<typename Raw::reference>;
  static constexpr bool has_window = random_access<Raw> && requires(window_table::pass kept, const binding& tx,
                                                                    const Raw& raw) { deref_through(kept, tx, raw); };

 public:
  using reference = handed_out<element>;
  using value_type = typename value_of<wrapped<element>>::type;
  using pointer =
      std::conditional_t<std::is_reference_v<reference>, std::add_pointer_t<reference>, arrow_proxy<element>>;
  using difference_type = typename Raw::difference_type;
  using iterator_category = std::conditional_t<
      random_access<Raw>, std::random_access_iterator_tag,
      std::conditional_t<bidirectional<Raw>, std::bidirectional_iterator_tag, std::forward_iterator_tag>>;

  bound_iterator() = default;
  bound_iterator(transaction& tx, const Raw& raw) noexcept : bound_iterator(binding(tx), raw) {}
  bound_iterator(const binding& tx, const Raw& raw) noexcept : tx_(tx), raw_(raw) {
    if constexpr (has_window) turn(pass_ = tx.pass_to(position_of(raw).subject()), raw_);
  }

  template <std::convertible_to<Raw> Other>
  // NOLINTNEXTLINE(google-explicit-constructor): a write iterator converts to a read iterator.
  bound_iterator(const bound_iterator<Other>& other) noexcept : tx_(other.tx_), raw_(other.raw_), pass_(other.pass_) {
    if constexpr (has_window) turn(pass_, raw_);
  }

  /// The raw iterator, which may be kept after the transaction.
  [[nodiscard]] const Raw& base() const noexcept { return raw_; }

  [[gnu::always_inline]] reference operator*() const {
    must_be_writable<element>();
    if constexpr (!has_window) {
      transaction& tx = *tx_;
      return detail::hand_out(tx, raw_.deref(tx));
    } else if constexpr (std::is_base_of_v<unspecialized, tx_wrapper<element>>) {
      return deref_through(pass_, tx_, raw_);
    } else {
      return detail::hand_out(*tx_, deref_through(pass_, tx_, raw_));
    }
  }

  pointer operator->() const {
    must_be_writable<element>();
    if constexpr (std::is_reference_v<reference>) {
      return std::addressof(**this);
    } else {
      return {*tx_, raw_.deref(*tx_)};
    }
  }

  bound_iterator& operator++() {
    if constexpr (has_window) {
      if (starts_a_window(raw_ += 1)) [[unlikely]]
        turn(pass_, raw_);
    } else {
      raw_.preincrement(*tx_);
    }
    return *this;
  }

  bound_iterator& operator--()
    requires bidirectional<Raw>
  {
    if constexpr (has_window) {
      raw_ += -1;
      if (starts_a_window(raw_ + 1)) [[unlikely]]
        turn(pass_, raw_);
    } else {
      raw_.predecrement(*tx_);
    }
    return *this;
  }

  bound_iterator operator++(int) {
    bound_iterator before = *this;
    ++*this;
    return before;
  }

  bound_iterator operator--(int)
    requires bidirectional<Raw>
  {
    bound_iterator before = *this;
    --*this;
    return before;
  }

  friend bool operator==(const bound_iterator& a, const bound_iterator& b) { return a.raw_ == b.raw_; }

  reference operator[](difference_type steps) const
    requires random_access<Raw>
  {
    must_be_writable<element>();
    return *(*this + steps);
  }

  bound_iterator& operator+=(difference_type steps)
    requires random_access<Raw>
  {
    raw_ += steps;
    if constexpr (has_window) turn(pass_, raw_);
    return *this;
  }

  bound_iterator& operator-=(difference_type steps)
    requires random_access<Raw>
  {
    return *this += -steps;
  }

  friend bound_iterator operator+(bound_iterator it, difference_type steps)
    requires random_access<Raw>
  {
    return it += steps;
  }

  friend bound_iterator operator+(difference_type steps, bound_iterator it)
    requires random_access<Raw>
  {
    return it += steps;
  }

  friend bound_iterator operator-(bound_iterator it, difference_type steps)
    requires random_access<Raw>
  {
    return it -= steps;
  }

  friend difference_type operator-(const bound_iterator& a, const bound_iterator& b)
    requires random_access<Raw>
  {
    return a.raw_ - b.raw_;
  }

  friend std::strong_ordering operator<=>(const bound_iterator& a, const bound_iterator& b)
    requires random_access<Raw>
  {
    return a.raw_ <=> b.raw_;
  }

 private:
  template <transactional_iterator>
  friend class bound_iterator;

  binding tx_;
  Raw raw_;
  [[no_unique_address]] std::conditional_t<has_window, window_table::pass, nothing> pass_;
};

}  // namespace detail

}  // namespace estm
