#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/entries/element.hpp>
#include <estm/detail/entries/entry_sums.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/fronts/tally.hpp>
#include <estm/detail/iterators/raw_iterator.hpp>
#include <estm/detail/views/view.hpp>

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <stdexcept>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace estm::detail {

// Finds elements by key. It never creates or destroys an element, except at its own destruction.
template <class I, class Key>
concept key_index =
    requires(I& index, context& attempt, const Key& key, typename I::position at, typename I::place place) {
      { index.begin(attempt) } -> std::same_as<typename I::position>;
      { index.end() } -> std::same_as<typename I::position>;
      { index.locate(attempt, key, lookup::to_insert) } -> std::same_as<typename I::place>;
      { index.place_of(attempt, at) } -> std::same_as<typename I::place>;
      { place.found } -> std::convertible_to<bool>;
      { index.position_at(attempt, place) } -> std::same_as<typename I::position>;
      { index.insert(attempt, place, nullptr) } -> std::same_as<typename I::position>;
      index.erase(attempt, place, nullptr);
      { I::in_place } -> std::convertible_to<bool>;
    };

// Names an index without instantiating it, which must wait until the element's type is complete.
template <class Choice>
concept index_choice = position<typename Choice::position> && requires {
  typename Choice::index;
  { Choice::is_unique } -> std::convertible_to<bool>;
};

template <class Index>
struct keyed_body {
  template <class... Args>
  explicit keyed_body(group_state& group, const Args&... args) : index(group, args...), size(group) {}

  Index index;  // First, so that its address is the container's subject.
  tally size;
};

template <transactional_iterator It>
It iterator_in(const It& insertion) noexcept {
  return insertion;
}

template <transactional_iterator It>
It iterator_in(const std::pair<It, bool>& insertion) noexcept {
  return insertion.first;
}

// False where it cannot be told.
template <std::copy_constructible Function>
bool are_the_same(const Function& a, const Function& b) {
  if constexpr (std::is_pointer_v<Function>) {
    return a == b;
  } else {
    return std::is_empty_v<Function>;
  }
}

template <std::invocable Operation>
[[gnu::flatten]] decltype(auto) flattened(Operation& operation) {
  return operation();
}

// Lets tests check the shape of an index.
struct index_access {
  template <class Container>
  static const auto& of(transaction& tx, const Container& container) {
    return container.body(context_of(tx)).index;
  }
};

// The members that all sets and maps share, whatever their index. `Settings` go to its constructor.
// Hints are accepted and not used.
template <class Self, entry_kind Kind, index_choice Choice, class ReadingView, class WritingView, class... Settings>
class keyed : public resizable_container<Self, ReadingView, WritingView> {
  using index_type = typename Choice::index;
  using all = elements<Kind>;

 public:
  using kind = Kind;
  using key_type = typename Kind::key_type;
  using value_type = typename Kind::value_type;
  using size_type = std::size_t;
  using reference = value_type&;
  using const_reference = const value_type&;
  using pointer = value_type*;
  using const_pointer = const value_type*;
  using iterator = raw_iterator<typename Choice::position, typename Kind::exposed_type>;
  using const_iterator = typename iterator::const_iterator;

  static constexpr bool has_unique_keys = Choice::is_unique;
  static constexpr bool is_unique_map = maps<Kind> && has_unique_keys;
  using insertion = std::conditional_t<has_unique_keys, std::pair<iterator, bool>, iterator>;

  [[nodiscard]] iterator begin(transaction& tx) { return iterator(position_of(std::as_const(*this).begin(tx))); }
  [[nodiscard]] iterator end(transaction& tx) { return iterator(index(tx).end()); }
  [[nodiscard]] const_iterator begin(transaction& tx) const { return iterator(index(tx).begin(context_of(tx))); }
  [[nodiscard]] const_iterator end(transaction& tx) const { return iterator(index(tx).end()); }

  /// Constant time. Conflicts with every insertion and erasure.
  [[nodiscard]] size_type size(transaction& tx) const { return body(context_of(tx)).size.total(context_of(tx)); }

  /// Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool empty(transaction& tx) const { return body(context_of(tx)).size.is_zero(context_of(tx)); }

  /// Returns `condition(size(tx))`, and conflicts only with a commit that changes that answer. The condition is treated
  /// as by shared<T>::test.
  template <std::predicate<const std::size_t&> Condition>
  [[nodiscard]] bool test_size(transaction& tx, Condition condition) const {
    context& attempt = context_of(tx);
    return test_count(attempt, condition, [&] { return size(tx); }, [&] { return body(attempt).size.look(attempt); });
  }

  /// Lookups open no element.
  [[nodiscard, gnu::flatten]] bool contains(transaction& tx, const key_type& key) const {
    must_order_keys<Self>();
    context& attempt = context_of(tx);
    return body(attempt).index.locate(attempt, key, lookup::presence).found;
  }
  [[nodiscard]] size_type count(transaction& tx, const key_type& key) const {
    if constexpr (has_unique_keys) {
      return contains(tx, key) ? 1 : 0;
    } else {
      const auto [first, last] = this->self().equal_range(tx, key);
      return static_cast<size_type>(std::distance(make_read(tx, first), make_read(tx, last)));
    }
  }
  [[nodiscard]] iterator find(transaction& tx, const key_type& key) {
    must_order_keys<Self>();
    return find_key(tx, key);
  }
  [[nodiscard]] const_iterator find(transaction& tx, const key_type& key) const {
    must_order_keys<Self>();
    return find_key(tx, key);
  }

  insertion insert(transaction& tx, const value_type& value) {
    must_order_keys<Self>();
    return as_insertion(
        find_or_make<value_type, const value_type&>(tx, Kind::key_of(value), [&] { return value_type(value); }));
  }

  insertion insert(transaction& tx, value_type&& value) {
    must_order_keys<Self>();
    return as_insertion(
        find_or_make<value_type, value_type>(tx, Kind::key_of(value), [&] { return value_type(std::move(value)); }));
  }

  template <class Pair>
    requires maps<Kind> && buildable_from<value_type, Pair>
  insertion insert(transaction& tx, Pair&& value) {
    must_order_keys<Self>();
    return emplace(tx, std::forward<Pair>(value));
  }

  template <class Value = value_type>
    requires buildable_from<value_type, Value>
  iterator insert(transaction& tx, const_iterator /*hint*/, Value&& value) {
    return iterator_in(insert(tx, std::forward<Value>(value)));
  }

  template <std::input_iterator It>
  void insert(transaction& tx, It first, It last) {
    all_or_nothing(context_of(tx), [&] {
      for (; first != last; ++first) emplace(tx, *first);
    });
  }

  void insert(transaction& tx, std::initializer_list<value_type> values) { insert(tx, values.begin(), values.end()); }

  template <class... Args>
    requires buildable_from<value_type, Args...>
  insertion emplace(transaction& tx, Args&&... args) {
    must_order_keys<Self>();
    return all_or_nothing(context_of(tx),
                          [&] { return as_insertion(adopt(tx, build_element(tx, std::forward<Args>(args)...))); });
  }

  template <class... Args>
    requires buildable_from<value_type, Args...>
  iterator emplace_hint(transaction& tx, const_iterator /*hint*/, Args&&... args) {
    return iterator_in(emplace(tx, std::forward<Args>(args)...));
  }

  /// Replaces the contents with a range, which may be the container's own.
  template <std::input_iterator It>
  void assign(transaction& tx, It first, It last) {
    all_or_nothing(context_of(tx), [&] {
      const new_elements made = make_from(tx, first, last);
      this->clear(tx);
      adopt_all(tx, made);
    });
  }

  size_type erase(transaction& tx, const key_type& key) {
    must_order_keys<Self>();
    return quickly([&]() -> size_type {
      if constexpr (has_unique_keys) {
        context& attempt = context_of(tx);
        body_type& in = body(attempt);
        return remove(tx, in, in.index.locate(attempt, key)) ? 1 : 0;
      } else {
        return erase_equals(tx, key);
      }
    });
  }

  iterator erase(transaction& tx, const_iterator at) {
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    iterator next(position_of(at));
    next.preincrement(tx);
    remove(tx, in, in.index.place_of(attempt, position_of(at)));
    return next;
  }

  // Or a key that converts from anything would be as good a match.
  template <std::same_as<iterator> It>
  iterator erase(transaction& tx, It at) {
    return erase(tx, const_iterator(at));
  }

  iterator erase(transaction& tx, const_iterator first, const_iterator last) {
    all_or_nothing(context_of(tx), [&] {
      while (first != last) first = erase(tx, first);
    });
    return iterator(position_of(last));
  }

  template <element_predicate<value_type> Predicate>
  size_type erase_if(transaction& tx, Predicate unwanted) {
    return this->erase_values_if(tx, [&](const value_type& value) { return unwanted(detail::wrap(tx, value)); });
  }

  /// Moves over the elements whose keys are missing here, or may repeat. References to them stay valid; iterators do
  /// not.
  template <class Other>
    requires std::same_as<typename Other::kind, Kind>
  void merge(transaction& tx, Other& from) {
    context& attempt = context_of(tx);
    all_or_nothing(attempt, [&] {
      body_type& in = body(attempt);
      auto& source = from.body(attempt);
      if (static_cast<void*>(&source) == &in) return;
      for (auto it = from.cbegin(tx), last = from.cend(tx); it != last;) {
        const auto at = position_of(it.postincrement(tx));
        const auto place = in.index.locate(attempt, key_at(attempt, at), lookup::to_insert);
        if (place.found) continue;
        void* const element = at.element(attempt);
        unlink(attempt, source, source.index.place_of(attempt, at), element);
        link(attempt, in, place, all::template moved<index_type::in_place>(attempt, element));
      }
    });
  }

  template <class Other>
    requires std::same_as<typename Other::kind, Kind>
  void merge(transaction& tx, Other&& from) {
    merge(tx, from);
  }

  /// Exchanges the contents in constant time. Iterators follow their elements.
  void swap(transaction& tx, Self& other) { contents_->swap(context_of(tx), *other.contents_); }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { contents_->set_name(contents_->subject(), name); }

  // The rest is for maps whose keys are unique.

  /// Opens the value for writing, or throws std::out_of_range.
  auto& at(transaction& tx, const key_type& key)
    requires is_unique_map
  {
    must_be_writable<value_type>();
    return existing(tx, key).deref(tx).second;
  }

  [[nodiscard]] const auto& at(transaction& tx, const key_type& key) const
    requires is_unique_map
  {
    return const_iterator(existing(tx, key)).deref(tx).second;
  }

  template <class... Args>
    requires is_unique_map && buildable_from<typename Kind::mapped_type, Args...>
  std::pair<iterator, bool> try_emplace(transaction& tx, const key_type& key, Args&&... args) {
    must_order_keys<Self>();
    return find_or_make<typename Kind::mapped_type, Args...>(
        tx, key, [&] { return make_entry(tx, key, std::forward<Args>(args)...); });
  }

  template <class... Args>
    requires is_unique_map && buildable_from<typename Kind::mapped_type, Args...>
  std::pair<iterator, bool> try_emplace(transaction& tx, key_type&& key, Args&&... args) {
    must_order_keys<Self>();
    return find_or_make<typename Kind::mapped_type, Args...>(
        tx, key, [&] { return make_entry(tx, std::move(key), std::forward<Args>(args)...); });
  }

  template <class Key = key_type, class... Args>
    requires is_unique_map && std::convertible_to<Key, key_type>
  iterator try_emplace(transaction& tx, const_iterator /*hint*/, Key&& key, Args&&... args) {
    return try_emplace(tx, std::forward<Key>(key), std::forward<Args>(args)...).first;
  }

  /// Replaces a value without cloning the old one, which works for a move-only type too.
  template <class Value>
    requires is_unique_map && buildable_from<typename Kind::mapped_type, Value>
  std::pair<iterator, bool> insert_or_assign(transaction& tx, const key_type& key, Value&& value) {
    must_order_keys<Self>();
    return put(tx, key, std::forward<Value>(value));
  }

  template <class Value>
    requires is_unique_map && buildable_from<typename Kind::mapped_type, Value>
  std::pair<iterator, bool> insert_or_assign(transaction& tx, key_type&& key, Value&& value) {
    must_order_keys<Self>();
    return put(tx, std::move(key), std::forward<Value>(value));
  }

  template <class Key = key_type, class Value>
    requires is_unique_map && std::convertible_to<Key, key_type>
  iterator insert_or_assign(transaction& tx, const_iterator /*hint*/, Key&& key, Value&& value) {
    return insert_or_assign(tx, std::forward<Key>(key), std::forward<Value>(value)).first;
  }

  /// Whether the key is present and `condition(value)` holds. It conflicts only with a commit that inserts or erases
  /// the key, or changes that answer. The condition is treated as by shared<T>::test.
  template <maps Map = Kind, std::predicate<const typename Map::mapped_type&> Condition>
    requires is_unique_map
  [[nodiscard]] bool test(transaction& tx, const key_type& key, Condition condition) const {
    must_order_keys<Self>();
    context& attempt = context_of(tx);
    const index_type& in = body(attempt).index;
    const auto place = in.locate(attempt, key);
    if (!place.found) return false;
    const auto at = in.position_at(attempt, place);
    if constexpr (!index_type::in_place) {
      return test_objects<mapped_value>(attempt, condition, all::handle_of(at.element(attempt)));
    } else {
      if constexpr (keepable<Condition, typename Map::mapped_type>) {
        if (in.is_committed(place)) return entry_sums<Kind, index_type>::test(attempt, in, at.key(), condition);
      }
      return std::invoke(condition, at.read_entry(attempt).second);
    }
  }

  /// Adds to the key's value as shared<T>::add does, and so depends only on the key's presence. A missing key is
  /// inserted with `delta` for its value.
  template <maps Map = Kind>
    requires is_unique_map && addable<typename Map::mapped_type> && std::copy_constructible<key_type>
  void add(transaction& tx, const key_type& key, const typename Map::mapped_type& delta) {
    must_order_keys<Self>();
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    if constexpr (index_type::in_place) {
      if (entry_sums<Kind, index_type>::try_add_again(attempt, in.index, key, delta)) return;
    }
    const auto place = in.index.locate(attempt, key, lookup::to_insert);
    if (!place.found) {
      using mapped_type = typename Map::mapped_type;
      add_entry<is_quiet<mapped_type, const mapped_type&>()>(attempt, in, place,
                                                             [&] { return value_type(key, delta); });
      return;
    }
    const auto at = in.index.position_at(attempt, place);
    if constexpr (!index_type::in_place) {
      void* const element = at.element(attempt);
      detail::add(attempt, all::handle_of(element), delta,
                  [&] { return value_type(key_of_element<Kind>(element), delta); });
    } else if (in.index.is_committed(place)) {
      entry_sums<Kind, index_type>::add(attempt, in.index, at.key(), delta);
    } else {
      add_to(at.open_entry(attempt).second, delta);
    }
  }

  // Gives `finish` the value of a key, opened for writing. If that throws, a key that was missing is not inserted.
  template <std::convertible_to<key_type> Key, class Finish>
    requires is_unique_map
  friend decltype(auto) open_or_insert(keyed& map, transaction& tx, Key&& key, Finish finish) {
    return map.open_mapped(tx, std::forward<Key>(key), finish);
  }

  static auto begin() ESTM_DETAIL_NEEDS_TX;
  static auto end() ESTM_DETAIL_NEEDS_TX;
  static auto size() ESTM_DETAIL_NEEDS_TX;
  static auto test_size(argument) ESTM_DETAIL_NEEDS_TX;
  static auto test(argument, argument) ESTM_DETAIL_NEEDS_TX;
  static auto add(argument, argument) ESTM_DETAIL_NEEDS_TX;
  static auto empty() ESTM_DETAIL_NEEDS_TX;
  static auto contains(argument) ESTM_DETAIL_NEEDS_TX;
  static auto count(argument) ESTM_DETAIL_NEEDS_TX;
  static auto find(argument) ESTM_DETAIL_NEEDS_TX;
  static auto at(argument) ESTM_DETAIL_NEEDS_TX;
  static auto insert(argument, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto emplace(argument = {}, argument = {}, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto erase(argument, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto try_emplace(argument, argument = {}, argument = {}) ESTM_DETAIL_NEEDS_TX;
  static auto insert_or_assign(argument, argument) ESTM_DETAIL_NEEDS_TX;
  static auto swap(argument) ESTM_DETAIL_NEEDS_TX;
  static auto merge(argument) ESTM_DETAIL_NEEDS_TX;

  auto operator[](argument) const ESTM_DETAIL_NEEDS_TX;

 protected:
  using body_type = keyed_body<index_type>;
  using new_elements = std::vector<void*>;

  explicit keyed(const home& where, const Settings&... settings) : contents_(where.group(), settings...) {}

  // For a constructor.
  template <std::input_iterator It>
  void fill(const home& where, It first, It last) {
    where.fill([&](transaction& tx) { return make_from(tx, first, last); },
               [&](transaction& tx, const new_elements& made, bool /*stands_apart*/) { adopt_all(tx, made); });
  }

  // A comparator or hash goes with the index, so to take another's takes a new index.
  template <std::derived_from<ReadingView> View>
  void assign_view(transaction& tx, const View& source, bool has_same_functions) {
    if (has_same_functions) return assign(tx, source.begin(), source.end());
    all_or_nothing(context_of(tx), [&] {
      Self copy(tx, source);
      swap(tx, copy);
    });
  }

  [[nodiscard]] const index_type& index(transaction& tx) const { return body(context_of(tx)).index; }

  template <class Key>
  [[gnu::flatten]] iterator find_key(transaction& tx, const Key& key) const {
    context& attempt = context_of(tx);
    const index_type& in = body(attempt).index;
    const auto place = in.locate(attempt, key);
    return iterator([&] { return place.found ? in.position_at(attempt, place) : in.end(); });
  }

  // With no dependence on the element's value.
  template <position Position>
  static const key_type& key_at(context& attempt, const Position& at) {
    if constexpr (opens_entries<Position>) {
      return at.key();
    } else {
      return key_of_element<Kind>(at.element(attempt));
    }
  }

 private:
  template <class, entry_kind, index_choice, class, class, class...>
  friend class keyed;
  friend struct index_access;

  [[nodiscard]] body_type& body(context& attempt) const { return contents_->body(attempt); }

  // Flattening saves a fifth of the instructions of an update where keys are cheap. Elsewhere it would only slow the
  // compiler.
  template <std::invocable Operation>
  [[gnu::always_inline]] static decltype(auto) quickly(Operation operation) {
    if constexpr (index_type::in_place || std::is_scalar_v<key_type>) {
      return detail::flattened(operation);
    } else {
      return operation();
    }
  }

  iterator existing(transaction& tx, const key_type& key) const {
    const iterator found = find_key(tx, key);
    if (found == end(tx)) throw std::out_of_range("estm: map::at: the key is not in the map");
    return found;
  }

  static insertion as_insertion(const std::pair<iterator, bool>& result) noexcept {
    if constexpr (has_unique_keys) {
      return result;
    } else {
      return result.first;
    }
  }

  template <class Place>
  static iterator iterator_at(context& attempt, body_type& in, const Place& place) {
    return iterator([&] { return in.index.position_at(attempt, place); });
  }

  // These two do all or nothing where the index does.

  template <class Place>
  static iterator link(context& attempt, body_type& in, const Place& place, void* element) {
    if constexpr (requires { in.index.make_room(attempt, place, in.size); })
      in.index.make_room(attempt, place, in.size);
    std::ptrdiff_t& growth = in.size.prepare_add(attempt);
    iterator made([&] { return in.index.insert(attempt, place, element); });
    ++growth;
    return made;
  }

  template <class Index>
  static void unlink(context& attempt, keyed_body<Index>& in, const typename Index::place& place, void* element) {
    std::ptrdiff_t& growth = in.size.prepare_add(attempt);
    in.index.erase(attempt, place, element);
    --growth;
  }

  template <maker_of<value_type> Make>
  static void* make_element(context& attempt, Make make) {
    return all::template make<index_type::in_place>(attempt, make);
  }

  template <class... Args>
  static void* build_element(transaction& tx, Args&&... args) {
    return make_element(context_of(tx), [&] { return detail::build<value_type>(tx, std::forward<Args>(args)...); });
  }

  // Whether an entry goes in with no user code, if this part of it is made of these.
  template <class Part, class... Args>
  static constexpr bool is_quiet() noexcept {
    return index_type::in_place && is_made_quietly<key_type, key_type> && is_made_quietly<Part, Args...>;
  }

  template <class Part, class... Args, maker_of<value_type> Make>
  std::pair<iterator, bool> find_or_make(transaction& tx, const key_type& key, Make make) {
    return quickly([&]() -> std::pair<iterator, bool> {
      context& attempt = context_of(tx);
      body_type& in = body(attempt);
      const auto place = in.index.locate(attempt, key, lookup::to_insert);
      if (place.found) return {iterator_at(attempt, in, place), false};
      return {add_entry<is_quiet<Part, Args...>()>(attempt, in, place, make), true};
    });
  }

  template <bool Quiet, class Place, maker_of<value_type> Make>
  static iterator add_entry(context& attempt, body_type& in, const Place& place, Make make) {
    return in_one_step<Quiet>(attempt,
                              [&](context& /*same*/) { return link(attempt, in, place, make_element(attempt, make)); });
  }

  template <class Key, class Finish>
  decltype(auto) open_mapped(transaction& tx, Key&& key, Finish& finish) {
    return quickly([&]() -> decltype(auto) {
      context& attempt = context_of(tx);
      body_type& in = body(attempt);
      const auto place = in.index.locate(attempt, std::as_const(key), lookup::to_insert);
      if (place.found) return finish(iterator_at(attempt, in, place).deref(tx).second);
      return insert_and_open(tx, in, place, std::forward<Key>(key), finish);
    });
  }

  template <class Place, class Key, class Finish>
  [[gnu::noinline]] static decltype(auto) insert_and_open(transaction& tx, body_type& in, Place place, Key&& key,
                                                          Finish& finish) {
    context& attempt = context_of(tx);
    return all_or_nothing(attempt, [&]() -> decltype(auto) {
      shared<value_type>* made = create<value_type>(attempt, [&] { return make_entry(tx, std::forward<Key>(key)); });
      link(attempt, in, place, made);
      return finish(detail::open(attempt, *made).second);
    });
  }

  [[gnu::noinline]] size_type erase_equals(transaction& tx, const key_type& key) {
    return all_or_nothing(context_of(tx), [&] {
      size_type erased = 0;
      for (auto [it, last] = this->self().equal_range(tx, key); it != last; ++erased) it = erase(tx, it);
      return erased;
    });
  }

  template <std::input_iterator It>
  static new_elements make_from(transaction& tx, It first, It last) {
    new_elements made;
    for (; first != last; ++first) made.push_back(build_element(tx, *first));
    return made;
  }

  void adopt_all(transaction& tx, const new_elements& made) {
    for (void* each : made) adopt(tx, each);
  }

  // Links a new element, or destroys it if its key is taken.
  std::pair<iterator, bool> adopt(transaction& tx, void* made) {
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    const auto place = in.index.locate(attempt, key_of_element<Kind>(made), lookup::to_insert);
    if (!place.found) return {link(attempt, in, place, made), true};
    all::destroy(tx, made);
    return {iterator_at(attempt, in, place), false};
  }

  template <class Place>
  static bool remove(transaction& tx, body_type& in, const Place& place) {
    if (!place.found) return false;
    context& attempt = context_of(tx);
    if constexpr (index_type::in_place) {
      void* const element = in.index.element_at(attempt, place.where.fresh());
      is_handle(element) ? remove_box(tx, in, place, element) : unlink(attempt, in, place, element);
    } else {
      remove_handle(tx, in, place, in.index.position_at(attempt, place).element(attempt));
    }
    return true;
  }

  template <class Place>
  static void remove_handle(transaction& tx, body_type& in, const Place& place, void* element) {
    all_or_nothing(context_of(tx), [&] {
      all::handle_of(element).destroy(tx);
      unlink(context_of(tx), in, place, element);
    });
  }

  template <class Place>
  [[gnu::noinline]] static void remove_box(transaction& tx, body_type& in, Place place, void* element) {
    remove_handle(tx, in, place, element);
  }

  template <class Key, class... Args>
  static value_type make_entry(transaction& tx, Key&& key, Args&&... args) {
    auto first = std::forward_as_tuple(std::forward<Key>(key));
    if constexpr (takes_transaction<typename Kind::mapped_type, Args...>) {
      return build<value_type>(tx, std::piecewise_construct, std::move(first),
                               std::forward_as_tuple(tx, std::forward<Args>(args)...));
    } else {
      return build<value_type>(tx, std::piecewise_construct, std::move(first),
                               std::forward_as_tuple(std::forward<Args>(args)...));
    }
  }

  template <class Key, class Value>
  std::pair<iterator, bool> put(transaction& tx, Key&& key, Value&& value) {
    return quickly([&]() -> std::pair<iterator, bool> {
      static_assert(!composed<value_type>, "estm: a composed value is never replaced; assign to its view instead");
      context& attempt = context_of(tx);
      body_type& in = body(attempt);
      const auto place = in.index.locate(attempt, std::as_const(key), lookup::to_insert);
      constexpr bool quiet = is_quiet<typename Kind::mapped_type, Value>();
      if (!place.found) {
        const auto make = [&] { return make_entry(tx, std::forward<Key>(key), std::forward<Value>(value)); };
        return {add_entry<quiet>(attempt, in, place, make), true};
      }
      const iterator found = iterator_at(attempt, in, place);
      // The key that is there stays, as in std::map: it may differ from an equivalent one. But older snapshots need it
      // too, so one that cannot be copied gives way.
      const auto make_like = [&]([[maybe_unused]] const void* element) {
        if constexpr (std::is_copy_constructible_v<key_type>) {
          return [&, element] { return make_entry(tx, key_of_element<Kind>(element), std::forward<Value>(value)); };
        } else {
          return [&] { return make_entry(tx, std::forward<Key>(key), std::forward<Value>(value)); };
        }
      };
      if constexpr (index_type::in_place) {
        // A second value goes in a box, so that a loop on one key logs no more than two operations.
        const void* const element = in.index.element_at(attempt, place.where.fresh());
        if (!is_in_node(element))
          return assign_in_box(attempt, position_of(found), make_like(element)), std::pair(found, false);
        in_one_step<quiet>(attempt, [&](context& /*same*/) {
          in.index.set(attempt, place, make_element(attempt, make_like(element)));
        });
      } else {
        void* const element = position_of(found).element(attempt);
        detail::replace(attempt, all::handle_of(element), make_like(element));
      }
      return {found, false};
    });
  }

  template <maker_of<value_type> Make>
  [[gnu::noinline]] static void assign_in_box(context& attempt, typename Choice::position at, Make make) {
    std::ignore = at.open_entry(attempt);
    detail::replace(attempt, all::handle_of(at.element(attempt)), make);
  }

  static swappable<body_type>* make_contents(group_state& group, const Settings&... settings) {
    static_assert(key_index<index_type, key_type>);
    return new swappable<body_type>(group, settings...);
  }

  lazy_owner<swappable<body_type>, &make_contents, Settings...> contents_;
};

}  // namespace estm::detail
