#pragma once

#include <estm/atomically.hpp>
#include <estm/concepts.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/sequence/chunk_store.hpp>
#include <estm/detail/views/indexed_view.hpp>
#include <estm/detail/views/sequence_view.hpp>
#include <estm/macros.hpp>

#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <stdexcept>
#include <string>
#include <utility>

namespace estm {

template <storable T, std::size_t N>
class array;

namespace detail {

template <class ReadingView>
class array_rw : public indexed_rw<elements_rw<ReadingView>> {
 public:
  using indexed_rw<elements_rw<ReadingView>>::indexed_rw;

  void fill(const typename ReadingView::value_type& value) { this->target().fill(this->tx(), value); }
};

}  // namespace detail

/// An array bound to a transaction, with the const members of std::array.
template <storable T, std::size_t N>
using arrayRO = detail::indexed_ro<detail::sequence_ro<array<T, N>>>;

/// An array bound to a transaction, with all the members of std::array but data().
template <storable T, std::size_t N>
using arrayRW = detail::assignable_view<detail::array_rw<arrayRO<T, N>>, arrayRO<T, N>>;

/// N elements. Work on different ones never conflicts. They exist from
/// the constructor on, whatever becomes of a transaction that it runs in.
template <storable T, std::size_t N>
class array : public detail::container<array<T, N>, arrayRO<T, N>, arrayRW<T, N>> {
 public:
  using value_type = T;
  using size_type = std::size_t;
  using reference = T&;
  using const_reference = const T&;
  using pointer = value_type*;
  using const_pointer = const value_type*;
  using iterator = detail::raw_iterator<detail::chunk_position, T>;
  using const_iterator = typename iterator::const_iterator;

  // Each constructor may take a group or a running transaction first. Elements that are not given are T().

  array() : array(detail::home()) {}
  // NOLINTNEXTLINE(google-explicit-constructor): lets an aggregate's member be given as `{group}`.
  array(detail::home where) : array(where, room_only()) { build(where, 0); }

  array(std::initializer_list<T> values) : array(detail::home(), values) {}
  array(detail::home where, std::initializer_list<T> values) : array(where, room_only()) {
    if (values.size() > N) detail::misuse("more values than the array has elements; give at most N");
    for (const T& each : values) add([&] { return T(each); });
    if constexpr (buildable_from<T>) {
      build(where, values.size());
    } else if (values.size() != N) {
      detail::misuse("fewer values than the array has elements, and no T(); give all N");
    }
  }

  /// Copies what a view shows: in the view's transaction, unless another is named.
  template <std::derived_from<arrayRO<T, N>> View>
  explicit array(const View& source) : array(transaction_of(source), source) {}
  template <std::derived_from<arrayRO<T, N>> View>
  array(detail::home where, const View& source) : array(where, room_only()) {
    for (size_type index = 0; index != N; ++index) {
      if constexpr (buildable_from<T, detail::wrapped<const T>>) {
        add_built(where, index, source[index]);
      } else {
        add_built(where, index);
        where.run([&](transaction& tx) { detail::wrap(tx, at(tx, index)) = source[index]; });
      }
    }
  }

  /// The source gets N new elements. If there is no T(), it can only be destroyed or assigned to.
  array(array&& other) noexcept(false) : contents_(std::move(other.contents_)) {
    if constexpr (buildable_from<T>) {
      try {
        other.contents_ = std::move(array(detail::home(contents_->group())).contents_);
      } catch (...) {
        other.contents_ = std::move(contents_);
        throw;
      }
    }
  }

  array& operator=(array&& other) noexcept(false) {
    contents_.check_may_take_from(other.contents_);
    contents_ = std::move(array(std::move(other)).contents_);
    return *this;
  }

  auto operator=(std::initializer_list<value_type>) ESTM_DETAIL_NOT_ASSIGNED;

  [[nodiscard]] iterator begin(transaction& tx) { return iterator(detail::chunk_position{body(tx), 0}); }
  [[nodiscard]] iterator end(transaction& tx) { return iterator(detail::chunk_position{body(tx), N}); }
  [[nodiscard]] const_iterator begin(transaction& tx) const { return iterator(detail::chunk_position{body(tx), 0}); }
  [[nodiscard]] const_iterator end(transaction& tx) const { return iterator(detail::chunk_position{body(tx), N}); }

  [[nodiscard]] static constexpr size_type size() noexcept { return N; }
  [[nodiscard]] static constexpr size_type size(transaction& /*tx*/) noexcept { return N; }
  [[nodiscard]] static constexpr size_type max_size() noexcept { return N; }
  [[nodiscard]] static constexpr bool empty(transaction& /*tx*/) noexcept { return N == 0; }

  template <std::predicate<const size_type&> Condition>
  [[nodiscard]] static bool test_size(transaction& /*tx*/, Condition condition) {
    const size_type count = N;
    return std::invoke(condition, count);
  }

  /// Opens the element for writing, or throws std::out_of_range.
  T& at(transaction& tx, size_type index) {
    detail::must_be_writable<T>();
    return (begin(tx) + checked(index)).deref(tx);
  }
  [[nodiscard]] const T& at(transaction& tx, size_type index) const { return (begin(tx) + checked(index)).deref(tx); }

  T& front(transaction& tx) {
    detail::must_be_writable<T>();
    return begin(tx).deref(tx);
  }
  T& back(transaction& tx) {
    detail::must_be_writable<T>();
    return (end(tx) - 1).deref(tx);
  }
  [[nodiscard]] const T& front(transaction& tx) const { return begin(tx).deref(tx); }
  [[nodiscard]] const T& back(transaction& tx) const { return (end(tx) - 1).deref(tx); }

  /// Gives the element a new value without cloning the old one, which works for a move-only type too.
  template <class... Args>
    requires(!composed<T> && buildable_from<T, Args...>)
  void replace(transaction& tx, const_iterator at, Args&&... args) {
    detail::cells<T>::replace(tx, position_of(at), std::forward<Args>(args)...);
  }

  void fill(transaction& tx, const T& value) {
    detail::all_or_nothing(detail::context_of(tx), [&] {
      for (auto it = begin(tx), last = end(tx); it != last; it += 1) replace(tx, it, value);
    });
  }

  /// The range must have N elements.
  template <std::forward_iterator It>
  void assign(transaction& tx, It first, It last) {
    if (std::cmp_not_equal(std::distance(first, last), N))
      detail::misuse("an array was assigned a range of another length; give N values");
    detail::all_or_nothing(detail::context_of(tx), [&] {
      for (iterator it = begin(tx); first != last; ++first, it += 1) {
        if constexpr (composed<T>) {
          detail::wrap(tx, it.deref(tx)) = *first;
        } else {
          replace(tx, it, *first);
        }
      }
    });
  }

  /// Exchanges the contents in constant time. Unlike std::array's, iterators follow their elements.
  void swap(transaction& tx, array& other) { contents_->swap(detail::context_of(tx), *other.contents_); }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { contents_->set_name(contents_->subject(), name); }

  static auto begin() ESTM_DETAIL_NEEDS_TX;
  static auto end() ESTM_DETAIL_NEEDS_TX;
  static auto empty() ESTM_DETAIL_NEEDS_TX;
  static auto at(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto front() ESTM_DETAIL_NEEDS_TX;
  static auto back() ESTM_DETAIL_NEEDS_TX;
  static auto fill(detail::argument) ESTM_DETAIL_NEEDS_TX;
  static auto swap(detail::argument) ESTM_DETAIL_NEEDS_TX;
  auto operator[](detail::argument) const ESTM_DETAIL_NEEDS_TX;

 private:
  struct room_only {};

  array(const detail::home& where, room_only /*tag*/)
      : contents_(where.group(), std::type_identity<detail::cell_of<T>>(), detail::disposer_of_cells<T>()) {
    contents_->unshared_body().reserve_unshared(N);
  }

  template <detail::maker_of<T> Make>
  void add(Make make) {
    if constexpr (detail::plain<T>) {
      const T made = make();
      contents_->unshared_body().append_unshared(std::addressof(made));
    } else {
      const void* const made = detail::storage<T>::make_object(contents_->group().id, detail::unpooled, make);
      contents_->unshared_body().append_unshared(&made);
    }
  }

  template <class... Args>
  void add_built(const detail::home& where, [[maybe_unused]] size_type index, const Args&... args) {
    if constexpr (composed<T>) {
      where.run([&](transaction& tx) {
        contents_->unshared_body().truncate_unshared(index);  // In case this is a rerun.
        detail::found(detail::context_of(tx), [&] { add([&] { return detail::build<T>(tx, args...); }); });
      });
    } else {
      add([&] { return detail::construct<T>(args...); });
    }
  }

  void build(const detail::home& where, size_type first) {
    for (size_type index = first; index != N; ++index) add_built(where, index);
  }

  static std::ptrdiff_t checked(size_type index) {
    if (index >= N) throw std::out_of_range("estm: array::at: the index is not below N");
    return static_cast<std::ptrdiff_t>(index);
  }

  const detail::chunk_body& body(transaction& tx) const { return contents_->body(detail::context_of(tx)); }

  detail::owner<detail::chunk_store<detail::front_kind::fixed>> contents_;
};

template <storable T, std::same_as<T>... Rest>
array(T, Rest...) -> array<T, 1 + sizeof...(Rest)>;

template <storable T, std::size_t N>
struct tx_wrapper<array<T, N>> : detail::container_wrapper<array<T, N>, arrayRW<T, N>> {};

template <storable T, std::size_t N>
struct tx_wrapper<const array<T, N>> : detail::container_wrapper<const array<T, N>, arrayRO<T, N>> {};

}  // namespace estm
