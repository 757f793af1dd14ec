#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/iterators/raw_iterator.hpp>

#include <array>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace estm::detail {

// Keeps cells in order. It never creates or destroys an element, except at its own destruction.
template <class S>
concept sequence_store =
    requires(S& store, context& attempt, typename S::position at, std::span<const std::byte> cells) {
      { store.begin(attempt) } -> std::same_as<typename S::position>;
      { store.end(attempt) } -> std::same_as<typename S::position>;
      { store.first(attempt) } -> std::same_as<std::optional<typename S::position>>;
      { store.last(attempt) } -> std::same_as<std::optional<typename S::position>>;
      { store.size(attempt) } -> std::same_as<std::size_t>;
      { store.look_at_size(attempt) } -> looker;
      { store.empty(attempt) } -> std::same_as<bool>;
      { store.insert(attempt, at, cells) } -> std::same_as<typename S::position>;
      { store.erase(attempt, at, at) } -> std::same_as<typename S::position>;
      { store.append(attempt, cells.data()) } -> std::same_as<std::byte*>;
      store.erase_last(attempt, at);
      store.found(attempt, cells);
      store.swap(attempt, store);
    };

// The members that list, vector and deque share, for both layouts of cell.hpp. An element needs no assignment, and one
// that is not plain is never copied or moved once it is in.
template <class Self, storable T, sequence_store Store, class ReadingView, class WritingView>
class sequence : public resizable_container<Self, ReadingView, WritingView> {
 public:
  using value_type = T;
  using size_type = std::size_t;
  using reference = T&;
  using const_reference = const T&;
  using pointer = value_type*;
  using const_pointer = const value_type*;
  using iterator = raw_iterator<typename Store::position, T>;
  using const_iterator = typename iterator::const_iterator;

  // Each constructor may take a group or a running transaction first.

  sequence() : sequence(home()) {}
  sequence(home where) : store_(where.group()) {}  // NOLINT(google-explicit-constructor)

  explicit sequence(size_type count) : sequence(home(), count) {}
  sequence(home where, size_type count) : sequence(where) {
    start_with(where, [&](transaction& tx) { return make_copies(tx, count); });
  }

  sequence(size_type count, const T& value) : sequence(home(), count, value) {}
  sequence(home where, size_type count, const T& value) : sequence(where) {
    start_with(where, [&](transaction& tx) { return make_copies(tx, count, value); });
  }

  template <std::input_iterator It>
  sequence(It first, It last) : sequence(home(), first, last) {}
  template <std::input_iterator It>
  sequence(home where, It first, It last) : sequence(where) {
    start_with(where, [&](transaction& tx) { return make_from(tx, first, last); });
  }

  sequence(std::initializer_list<T> values) : sequence(home(), values) {}
  sequence(home where, std::initializer_list<T> values) : sequence(where, values.begin(), values.end()) {}

  /// Copies what a view shows: in the view's transaction, unless another is named.
  template <std::derived_from<ReadingView> View>
  explicit sequence(const View& source) : sequence(transaction_of(source), source) {}
  template <std::derived_from<ReadingView> View>
  sequence(home where, const View& source) : sequence(where, source.begin(), source.end()) {}

  auto operator=(std::initializer_list<value_type>) ESTM_DETAIL_NOT_ASSIGNED;

  [[nodiscard]] iterator begin(transaction& tx) { return iterator(store().begin(context_of(tx))); }
  [[nodiscard]] iterator end(transaction& tx) { return iterator(store().end(context_of(tx))); }
  [[nodiscard]] const_iterator begin(transaction& tx) const { return iterator(store().begin(context_of(tx))); }
  [[nodiscard]] const_iterator end(transaction& tx) const { return iterator(store().end(context_of(tx))); }

  /// Constant time. Conflicts with every insertion and erasure.
  [[nodiscard]] size_type size(transaction& tx) const { return store().size(context_of(tx)); }

  /// Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool empty(transaction& tx) const { return store().empty(context_of(tx)); }

  /// Returns `condition(size(tx))`, and conflicts only with a commit that changes that answer. The condition is treated
  /// as by shared<T>::test.
  template <std::predicate<const std::size_t&> Condition>
  [[nodiscard]] bool test_size(transaction& tx, Condition condition) const {
    context& attempt = context_of(tx);
    return test_count(attempt, condition, [&] { return size(tx); }, [&] { return store().look_at_size(attempt); });
  }

  /// These open the element as an iterator of the same constness would. On an empty sequence they are a usage_error.
  T& front(transaction& tx) {
    must_be_writable<T>();
    return cells<T>::open(context_of(tx), first_place(tx));
  }
  T& back(transaction& tx) {
    must_be_writable<T>();
    return cells<T>::open(context_of(tx), last_place(tx));
  }
  [[nodiscard]] const T& front(transaction& tx) const { return cells<T>::read(context_of(tx), first_place(tx)); }
  [[nodiscard]] const T& back(transaction& tx) const { return cells<T>::read(context_of(tx), last_place(tx)); }

  template <class... Args>
    requires buildable_from<T, Args...>
  iterator emplace(transaction& tx, const_iterator at, Args&&... args) {
    context& attempt = context_of(tx);
    return all_or_nothing(attempt,
                          [&] { return link(tx, at, std::array{cells<T>::make(tx, std::forward<Args>(args)...)}); });
  }

  template <class... Args>
    requires buildable_from<T, Args...>
  T& emplace_back(transaction& tx, Args&&... args) {
    return in_one_step<is_made_quietly<T, Args...>>(context_of(tx), [&](context& attempt) -> T& {
      const auto made = cells<T>::make(tx, std::forward<Args>(args)...);
      return cells<T>::just_made(store().append(attempt, &made));
    });
  }

  void push_back(transaction& tx, const T& value) { emplace_back(tx, value); }
  void push_back(transaction& tx, T&& value) { emplace_back(tx, std::move(value)); }
  void push_back(transaction& tx) { emplace_back(tx); }

  iterator insert(transaction& tx, const_iterator at, const T& value) { return emplace(tx, at, value); }
  iterator insert(transaction& tx, const_iterator at, T&& value) { return emplace(tx, at, std::move(value)); }

  iterator insert(transaction& tx, const_iterator at, size_type count, const T& value) {
    return all_or_nothing(context_of(tx), [&] { return link(tx, at, make_copies(tx, count, value)); });
  }

  template <std::input_iterator It>
  iterator insert(transaction& tx, const_iterator at, It first, It last) {
    return all_or_nothing(context_of(tx), [&] { return link(tx, at, make_from(tx, first, last)); });
  }

  iterator insert(transaction& tx, const_iterator at, std::initializer_list<T> values) {
    return insert(tx, at, values.begin(), values.end());
  }

  /// Gives the element a new value without cloning the old one, which works for a move-only type too.
  template <class... Args>
    requires(!composed<T> && buildable_from<T, Args...>)
  void replace(transaction& tx, const_iterator at, Args&&... args) {
    cells<T>::replace(tx, position_of(at), std::forward<Args>(args)...);
  }

  iterator erase(transaction& tx, const_iterator at) {
    const_iterator next = at;
    return erase(tx, at, next.preincrement(tx));
  }

  iterator erase(transaction& tx, const_iterator first, const_iterator last) {
    context& attempt = context_of(tx);
    return all_or_nothing(attempt, [&] {
      if constexpr (!plain<T>) {
        for (auto it = first; it != last; it.preincrement(tx)) cells<T>::destroy(tx, position_of(it));
      }
      return iterator(store().erase(attempt, position_of(first), position_of(last)));
    });
  }

  void pop_back(transaction& tx) {
    in_one_step<plain<T>>(context_of(tx), [&](context& attempt) {
      const auto at = last_place(tx);
      cells<T>::destroy(tx, at);
      store().erase_last(attempt, at);
    });
  }

  void assign(transaction& tx, size_type count, const T& value) {
    all_or_nothing(context_of(tx), [&] { refill(tx, make_copies(tx, count, value)); });
  }

  template <std::input_iterator It>
  void assign(transaction& tx, It first, It last) {
    all_or_nothing(context_of(tx), [&] { refill(tx, make_from(tx, first, last)); });
  }

  void assign(transaction& tx, std::initializer_list<T> values) { assign(tx, values.begin(), values.end()); }

  void resize(transaction& tx, size_type count) { resize_with(tx, count); }
  void resize(transaction& tx, size_type count, const T& value) { resize_with(tx, count, value); }

  /// Exchanges the contents in constant time. Iterators follow their elements.
  void swap(transaction& tx, Self& other) { store().swap(context_of(tx), other.store()); }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { store().set_name(store().subject(), name); }

  static auto begin() ESTM_DETAIL_NEEDS_TX;
  static auto end() ESTM_DETAIL_NEEDS_TX;
  static auto size() ESTM_DETAIL_NEEDS_TX;
  static auto test_size(argument) ESTM_DETAIL_NEEDS_TX;
  static auto empty() ESTM_DETAIL_NEEDS_TX;
  static auto front() ESTM_DETAIL_NEEDS_TX;
  static auto back() ESTM_DETAIL_NEEDS_TX;
  static auto push_back(argument) ESTM_DETAIL_NEEDS_TX;
  static auto emplace_back(argument = {}, argument = {}, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto pop_back() ESTM_DETAIL_NEEDS_TX;
  static auto insert(argument, argument, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto emplace(argument, argument = {}, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto erase(argument, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto assign(argument, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto resize(argument, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto swap(argument) ESTM_DETAIL_NEEDS_TX;

 protected:
  [[nodiscard]] Store& store() const { return *store_; }

  // For those that have two ends.

  template <class... Args>
    requires buildable_from<T, Args...>
  T& emplace_front(transaction& tx, Args&&... args) {
    return in_one_step<is_made_quietly<T, Args...>>(context_of(tx), [&](context& attempt) -> T& {
      const auto made = cells<T>::make(tx, std::forward<Args>(args)...);
      return cells<T>::just_made(store().prepend(attempt, &made));
    });
  }

  void push_front(transaction& tx, const T& value) { emplace_front(tx, value); }
  void push_front(transaction& tx, T&& value) { emplace_front(tx, std::move(value)); }
  void push_front(transaction& tx) { emplace_front(tx); }

  void pop_front(transaction& tx) {
    in_one_step<plain<T>>(context_of(tx), [&](context& attempt) {
      const auto at = first_place(tx);
      cells<T>::destroy(tx, at);
      store().erase_first(attempt, at);
    });
  }

  static auto push_front(argument) ESTM_DETAIL_NEEDS_TX;
  static auto emplace_front(argument = {}, argument = {}, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto pop_front() ESTM_DETAIL_NEEDS_TX;

 private:
  using place = typename Store::position;

  static place existing(const std::optional<place>& found) {
    if (!found) fail_empty();
    return *found;
  }

  place first_place(transaction& tx) const { return existing(store().first(context_of(tx))); }
  place last_place(transaction& tx) const { return existing(store().last(context_of(tx))); }

  // The elements are made before the sequence changes, since their source may be the sequence itself.
  template <class... Args>
  static auto make_copies(transaction& tx, size_type count, const Args&... args) {
    if (count > sequence::max_size()) throw std::length_error("estm: more elements than max_size()");
    std::vector<cell_of<T>> made;
    made.reserve(count);
    while (made.size() != count) made.push_back(cells<T>::make(tx, args...));
    return made;
  }

  template <std::input_iterator It>
  static auto make_from(transaction& tx, It first, It last) {
    std::vector<cell_of<T>> made;
    for (; first != last; ++first) made.push_back(cells<T>::make(tx, *first));
    return made;
  }

  template <std::ranges::contiguous_range Cells>
  iterator link(transaction& tx, const_iterator at, const Cells& made) {
    return iterator(store().insert(context_of(tx), position_of(at), std::as_bytes(std::span(made))));
  }

  template <transaction_body Make>
  void start_with(const home& where, Make make) {
    where.fill(make, [&](transaction& tx, const auto& made, bool stands_apart) {
      if (stands_apart) return store().found(context_of(tx), std::as_bytes(std::span(made)));
      link(tx, end(tx), made);
    });
  }

  template <std::ranges::contiguous_range Cells>
  void refill(transaction& tx, const Cells& made) {
    this->clear(tx);
    link(tx, end(tx), made);
  }

  template <class... Args>
  void resize_with(transaction& tx, size_type count, const Args&... args) {
    const size_type old = size(tx);
    if (count > old) {
      all_or_nothing(context_of(tx), [&] { link(tx, end(tx), make_copies(tx, count - old, args...)); });
    } else {
      erase(tx, std::prev(make_read(tx, end(tx)), static_cast<std::ptrdiff_t>(old - count)).base(), end(tx));
    }
  }

  static Store* make_store(group_state& group) {
    return new Store(group, std::type_identity<cell_of<T>>(), disposer_of_cells<T>());
  }

  lazy_owner<Store, &make_store> store_;
};

}  // namespace estm::detail
