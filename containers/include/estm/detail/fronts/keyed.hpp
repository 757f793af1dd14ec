#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/fronts/entry_kind.hpp>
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
    };

template <class Index>
struct keyed_body {
  template <class... Args>
  explicit keyed_body(group_state& group, const Args&... args) : index(group, args...), size(group) {}

  Index index;  // First, so that its address is the container's subject.
  tally size;
};

// Lets tests check the shape of an index.
struct index_access {
  template <class Container>
  static const auto& of(transaction& tx, const Container& container) {
    return container.body(context_of(tx)).index;
  }
};

// The members that all sets and maps share, whatever their index. Each element is a shared object of its own.
// Hints are accepted and not used. The commonest operations are flattened, which saves a fifth of their instructions.
template <class Self, entry_kind Kind, key_index<typename Kind::key_type> Index, class ReadingView, class WritingView>
class keyed : public resizable_container<Self, ReadingView, WritingView> {
 public:
  using kind = Kind;
  using key_type = typename Kind::key_type;
  using value_type = typename Kind::value_type;
  using size_type = std::size_t;
  using reference = value_type&;
  using const_reference = const value_type&;
  using iterator = raw_iterator<typename Index::position, typename Kind::exposed_type>;
  using const_iterator = typename iterator::const_iterator;

  [[nodiscard]] iterator begin(transaction& tx) { return iterator(position_of(std::as_const(*this).begin(tx))); }
  [[nodiscard]] iterator end(transaction& tx) { return iterator(index(tx).end()); }
  [[nodiscard]] const_iterator begin(transaction& tx) const { return iterator(index(tx).begin(context_of(tx))); }
  [[nodiscard]] const_iterator end(transaction& tx) const { return iterator(index(tx).end()); }

  /// Constant time. Conflicts with every insertion and erasure.
  [[nodiscard]] size_type size(transaction& tx) const { return body(context_of(tx)).size.total(context_of(tx)); }

  /// Conflicts only with a commit that changes the answer.
  [[nodiscard]] bool empty(transaction& tx) const { return body(context_of(tx)).size.is_zero(context_of(tx)); }

  /// Lookups open no element.
  [[nodiscard, gnu::flatten]] bool contains(transaction& tx, const key_type& key) const {
    context& attempt = context_of(tx);
    return body(attempt).index.locate(attempt, key, lookup::presence).found;
  }
  [[nodiscard]] size_type count(transaction& tx, const key_type& key) const { return contains(tx, key) ? 1 : 0; }
  [[nodiscard]] iterator find(transaction& tx, const key_type& key) { return find_key(tx, key); }
  [[nodiscard]] const_iterator find(transaction& tx, const key_type& key) const { return find_key(tx, key); }

  std::pair<iterator, bool> insert(transaction& tx, const value_type& value) {
    return find_or_make(tx, Kind::key_of(value), [&] { return value_type(value); });
  }

  std::pair<iterator, bool> insert(transaction& tx, value_type&& value) {
    return find_or_make(tx, Kind::key_of(value), [&] { return value_type(std::move(value)); });
  }

  template <class Pair>
    requires maps<Kind> && buildable_from<value_type, Pair>
  std::pair<iterator, bool> insert(transaction& tx, Pair&& value) {
    return emplace(tx, std::forward<Pair>(value));
  }

  template <class Value = value_type>
    requires buildable_from<value_type, Value>
  iterator insert(transaction& tx, const_iterator /*hint*/, Value&& value) {
    return insert(tx, std::forward<Value>(value)).first;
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
  std::pair<iterator, bool> emplace(transaction& tx, Args&&... args) {
    return all_or_nothing(context_of(tx),
                          [&] { return adopt(tx, shared<value_type>::construct(tx, std::forward<Args>(args)...)); });
  }

  template <class... Args>
    requires buildable_from<value_type, Args...>
  iterator emplace_hint(transaction& tx, const_iterator /*hint*/, Args&&... args) {
    return emplace(tx, std::forward<Args>(args)...).first;
  }

  /// Replaces the contents with a range, which may be the container's own.
  template <std::input_iterator It>
  void assign(transaction& tx, It first, It last) {
    all_or_nothing(context_of(tx), [&] {
      const elements made = make_from(tx, first, last);
      this->clear(tx);
      adopt_all(tx, made);
    });
  }

  [[gnu::flatten]] size_type erase(transaction& tx, const key_type& key) {
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    return remove(tx, in, in.index.locate(attempt, key)) ? 1 : 0;
  }

  iterator erase(transaction& tx, const_iterator at) {
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    iterator next(position_of(at));
    next.preincrement(tx);
    remove(tx, in, in.index.place_of(attempt, position_of(at)));
    return next;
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

  /// Moves over the elements whose keys are missing here. References to them stay valid; iterators do not.
  template <class Other>
    requires std::same_as<typename Other::kind, Kind>
  void merge(transaction& tx, Other& from) {
    context& attempt = context_of(tx);
    all_or_nothing(attempt, [&] {
      body_type& in = body(attempt);
      auto& source = from.body(attempt);
      for (auto it = from.cbegin(tx), last = from.cend(tx); it != last;) {
        const auto at = position_of(it.postincrement(tx));
        const auto place = in.index.locate(attempt, key_of_element<Kind>(at.element(attempt)), lookup::to_insert);
        if (place.found) continue;
        source.index.erase(attempt, source.index.place_of(attempt, at), at.element(attempt));
        source.size.add(attempt, -1);
        link(attempt, in, place, at.element(attempt));
      }
    });
  }

  /// Exchanges the contents in constant time. Iterators follow their elements.
  void swap(transaction& tx, Self& other) { contents_->swap(context_of(tx), *other.contents_); }

  /// The name under which the conflict profile reports this container.
  void set_name(const std::string& name) { contents_->set_name(contents_->subject(), name); }

  // The rest is for maps.

  /// Opens the value for writing, or throws std::out_of_range.
  auto& at(transaction& tx, const key_type& key)
    requires maps<Kind>
  {
    return existing(tx, key).deref(tx).second;
  }

  [[nodiscard]] const auto& at(transaction& tx, const key_type& key) const
    requires maps<Kind>
  {
    return const_iterator(existing(tx, key)).deref(tx).second;
  }

  template <class... Args>
    requires maps<Kind> && buildable_from<typename Kind::mapped_type, Args...>
  std::pair<iterator, bool> try_emplace(transaction& tx, const key_type& key, Args&&... args) {
    return find_or_make(tx, key, [&] { return make_entry(tx, key, std::forward<Args>(args)...); });
  }

  template <class... Args>
    requires maps<Kind> && buildable_from<typename Kind::mapped_type, Args...>
  std::pair<iterator, bool> try_emplace(transaction& tx, key_type&& key, Args&&... args) {
    return find_or_make(tx, key, [&] { return make_entry(tx, std::move(key), std::forward<Args>(args)...); });
  }

  template <class Key = key_type, class... Args>
    requires maps<Kind> && std::convertible_to<Key, key_type>
  iterator try_emplace(transaction& tx, const_iterator /*hint*/, Key&& key, Args&&... args) {
    return try_emplace(tx, std::forward<Key>(key), std::forward<Args>(args)...).first;
  }

  /// Replaces a value without cloning the old one, which works for a move-only type too.
  template <class Value>
    requires maps<Kind> && buildable_from<typename Kind::mapped_type, Value>
  std::pair<iterator, bool> insert_or_assign(transaction& tx, const key_type& key, Value&& value) {
    return put(tx, key, std::forward<Value>(value));
  }

  template <class Value>
    requires maps<Kind> && buildable_from<typename Kind::mapped_type, Value>
  std::pair<iterator, bool> insert_or_assign(transaction& tx, key_type&& key, Value&& value) {
    return put(tx, std::move(key), std::forward<Value>(value));
  }

  template <class Key = key_type, class Value>
    requires maps<Kind> && std::convertible_to<Key, key_type>
  iterator insert_or_assign(transaction& tx, const_iterator /*hint*/, Key&& key, Value&& value) {
    return insert_or_assign(tx, std::forward<Key>(key), std::forward<Value>(value)).first;
  }

 protected:
  using body_type = keyed_body<Index>;
  using elements = std::vector<shared<value_type>*>;

  template <class... Args>
  explicit keyed(const home& where, const Args&... args) : contents_(where.group(), args...) {}

  // For a constructor.
  template <std::input_iterator It>
  void fill(const home& where, It first, It last) {
    where.fill([&](transaction& tx) { return make_from(tx, first, last); },
               [&](transaction& tx, const elements& made, bool /*stands_apart*/) { adopt_all(tx, made); });
  }

  [[nodiscard]] const Index& index(transaction& tx) const { return body(context_of(tx)).index; }

  template <class Key>
  [[gnu::flatten]] iterator find_key(transaction& tx, const Key& key) const {
    context& attempt = context_of(tx);
    const Index& in = body(attempt).index;
    const auto place = in.locate(attempt, key);
    return iterator(place.found ? in.position_at(attempt, place) : in.end());
  }

 private:
  template <class, entry_kind OtherKind, key_index<typename OtherKind::key_type>, class, class>
  friend class keyed;
  friend struct index_access;

  [[nodiscard]] body_type& body(context& attempt) const { return contents_->body(attempt); }

  iterator existing(transaction& tx, const key_type& key) const {
    const iterator found = find_key(tx, key);
    if (found == end(tx)) throw std::out_of_range("estm: map::at: the key is not in the map");
    return found;
  }

  static iterator link(context& attempt, body_type& in, const typename Index::place& place, void* element) {
    in.size.add(attempt, 1);
    return iterator(in.index.insert(attempt, place, element));
  }

  template <maker_of<value_type> Make>
  [[gnu::flatten]] std::pair<iterator, bool> find_or_make(transaction& tx, const key_type& key, Make make) {
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    const auto place = in.index.locate(attempt, key, lookup::to_insert);
    if (place.found) return {iterator(in.index.position_at(attempt, place)), false};
    return {all_or_nothing(attempt, [&] { return link(attempt, in, place, create<value_type>(attempt, make)); }), true};
  }

  template <std::input_iterator It>
  static elements make_from(transaction& tx, It first, It last) {
    elements made;
    for (; first != last; ++first) made.push_back(shared<value_type>::construct(tx, *first));
    return made;
  }

  void adopt_all(transaction& tx, const elements& made) {
    for (shared<value_type>* each : made) adopt(tx, each);
  }

  // Links a new element, or destroys it if its key is taken.
  std::pair<iterator, bool> adopt(transaction& tx, shared<value_type>* made) {
    context& attempt = context_of(tx);
    body_type& in = body(attempt);
    const auto place = in.index.locate(attempt, key_of_element<Kind>(made), lookup::to_insert);
    if (!place.found) return {link(attempt, in, place, made), true};
    made->destroy(tx);
    return {iterator(in.index.position_at(attempt, place)), false};
  }

  static bool remove(transaction& tx, body_type& in, const typename Index::place& place) {
    if (!place.found) return false;
    context& attempt = context_of(tx);
    all_or_nothing(attempt, [&] {
      shared<value_type>* element = element_at<value_type>(attempt, in.index.position_at(attempt, place));
      element->destroy(tx);
      in.index.erase(attempt, place, element);
      in.size.add(attempt, -1);
    });
    return true;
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
    static_assert(!composed<value_type>, "estm: a composed value is never replaced; assign to its view instead");
    const auto result =
        find_or_make(tx, key, [&] { return make_entry(tx, std::forward<Key>(key), std::forward<Value>(value)); });
    if (!result.second) {
      context& attempt = context_of(tx);
      shared<value_type>* element = element_at<value_type>(attempt, position_of(result.first));
      // The key that is there stays, as in std::map: it may differ from an equivalent one.
      detail::replace(attempt, *element,
                      [&] { return make_entry(tx, key_of_element<Kind>(element), std::forward<Value>(value)); });
    }
    return result;
  }

  owner<swappable<body_type>> contents_;
};

}  // namespace estm::detail
