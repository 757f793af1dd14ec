#pragma once

// The members that the views of all sets and maps share.

#include <estm/detail/entries/element.hpp>
#include <estm/detail/views/view.hpp>

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>

namespace estm::detail {

// Gives maps, and not sets, the name mapped_type.
template <entry_kind Kind>
struct mapped_names {};

template <maps Kind>
struct mapped_names<Kind> {
  using mapped_type = typename Kind::mapped_type;
};

// A key of the container, or anything else that its transparent functions accept.
template <class Key, class Container>
concept lookup_key = requires(const Container& container, transaction& tx, const Key& key) { container.find(tx, key); };

template <class Container>
class keyed_ro : public reading_view<Container>, public mapped_names<typename Container::kind> {
  using base = reading_view<Container>;

 public:
  using base::base;
  using key_type = typename Container::key_type;

  template <lookup_key<Container> Key = key_type>
  [[nodiscard]] typename base::const_iterator find(const Key& key) const {
    return this->bind(this->target().find(this->tx(), key));
  }

  template <lookup_key<Container> Key = key_type>
  [[nodiscard]] bool contains(const Key& key) const {
    return this->target().contains(this->tx(), key);
  }

  template <lookup_key<Container> Key = key_type>
  [[nodiscard]] std::size_t count(const Key& key) const {
    return this->target().count(this->tx(), key);
  }

  template <lookup_key<Container> Key = key_type>
  [[nodiscard]] auto equal_range(const Key& key) const {
    return this->bind(this->target().equal_range(this->tx(), key));
  }

  [[nodiscard]] decltype(auto) at(const key_type& key) const
    requires Container::is_unique_map
  {
    return detail::hand_out(this->tx(), this->target().at(this->tx(), key));
  }

  template <maps Map = typename Container::kind, std::predicate<const typename Map::mapped_type&> Condition>
    requires Container::is_unique_map
  [[nodiscard]] bool test(const key_type& key, Condition condition) const {
    return this->target().test(this->tx(), key, std::move(condition));
  }
};

template <class ReadingView>
class keyed_rw : public writing_view_of<ReadingView> {
  using base = writing_view_of<ReadingView>;
  static constexpr bool is_map = base::container_type::is_unique_map;

  // As against a key that converts from anything.
  template <class Key>
  static constexpr bool is_hint = !std::same_as<std::remove_cvref_t<Key>, typename base::key_type> &&
                                  (std::same_as<std::remove_cvref_t<Key>, typename base::iterator> ||
                                   std::same_as<std::remove_cvref_t<Key>, typename base::const_iterator>);

 protected:
  using base::bind;
  using base::target;
  using base::tx;

 public:
  using typename base::const_iterator;
  using typename base::container_type;
  using typename base::iterator;
  using typename base::key_type;
  using typename base::value_type;

  using insertion = std::conditional_t<container_type::has_unique_keys, std::pair<iterator, bool>, iterator>;

  using base::at;
  using base::base;
  using base::equal_range;
  using base::erase;
  using base::find;

  template <lookup_key<container_type> Key = key_type>
  [[nodiscard]] iterator find(const Key& key) {
    return bind(target().find(tx(), key));
  }

  template <lookup_key<container_type> Key = key_type>
  [[nodiscard]] auto equal_range(const Key& key) {
    return bind(target().equal_range(tx(), key));
  }

  insertion insert(const value_type& value) { return bind(target().insert(tx(), value)); }
  insertion insert(value_type&& value) { return bind(target().insert(tx(), std::move(value))); }
  void insert(std::initializer_list<value_type> values) { target().insert(tx(), values); }

  template <class Pair>
    requires maps<typename container_type::kind> && buildable_from<value_type, Pair>
  insertion insert(Pair&& value) {
    return emplace(std::forward<Pair>(value));
  }

  template <class Value = value_type>
    requires buildable_from<value_type, Value>
  iterator insert(const_iterator hint, Value&& value) {
    return bind(target().insert(tx(), hint.base(), std::forward<Value>(value)));
  }

  template <std::input_iterator It>
  void insert(It first, It last) {
    target().insert(tx(), first, last);
  }

  template <class... Args>
    requires buildable_from<value_type, Args...>
  insertion emplace(Args&&... args) {
    return bind(target().emplace(tx(), std::forward<Args>(args)...));
  }

  template <class... Args>
    requires buildable_from<value_type, Args...>
  iterator emplace_hint(const_iterator hint, Args&&... args) {
    return bind(target().emplace_hint(tx(), hint.base(), std::forward<Args>(args)...));
  }

  std::size_t erase(const key_type& key) { return target().erase(tx(), key); }

  template <writing_view Other>
  void merge(const Other& from) {
    target().merge(tx(), container_of(from));
  }

  decltype(auto) at(const key_type& key)
    requires is_map
  {
    must_be_writable<value_type>();
    return detail::hand_out(tx(), target().at(tx(), key));
  }

  template <maps Map = typename container_type::kind>
    requires is_map && addable<typename Map::mapped_type> && std::copy_constructible<key_type>
  void add(const key_type& key, const typename Map::mapped_type& delta) {
    target().add(tx(), key, delta);
  }

  decltype(auto) operator[](const key_type& key)
    requires is_map
  {
    must_be_writable<value_type>();
    return open_mapped(key);
  }

  decltype(auto) operator[](key_type&& key)
    requires is_map
  {
    must_be_writable<value_type>();
    return open_mapped(std::move(key));
  }

  template <std::convertible_to<key_type> Key = key_type, class... Args>
    requires(is_map && (sizeof...(Args) == 0 || !is_hint<Key>))
  std::pair<iterator, bool> try_emplace(Key&& key, Args&&... args) {
    return bind(target().try_emplace(tx(), std::forward<Key>(key), std::forward<Args>(args)...));
  }

  template <std::convertible_to<key_type> Key = key_type, class... Args>
    requires is_map
  iterator try_emplace(const_iterator /*hint*/, Key&& key, Args&&... args) {
    return try_emplace(std::forward<Key>(key), std::forward<Args>(args)...).first;
  }

  template <std::convertible_to<key_type> Key = key_type, class Value>
    requires is_map
  std::pair<iterator, bool> insert_or_assign(Key&& key, Value&& value) {
    return bind(target().insert_or_assign(tx(), std::forward<Key>(key), std::forward<Value>(value)));
  }

  template <std::convertible_to<key_type> Key = key_type, class Value>
    requires is_map
  iterator insert_or_assign(const_iterator /*hint*/, Key&& key, Value&& value) {
    return insert_or_assign(std::forward<Key>(key), std::forward<Value>(value)).first;
  }

 private:
  template <std::convertible_to<key_type> Key>
  decltype(auto) open_mapped(Key&& key) const {
    transaction& running = tx();
    return open_or_insert(target(), running, std::forward<Key>(key),
                          [&](auto& mapped) -> decltype(auto) { return detail::hand_out(running, mapped); });
  }
};

}  // namespace estm::detail
