#pragma once

// The front of the ordered sets and maps, over any of their indexes.

#include <estm/atomically.hpp>
#include <estm/detail/fronts/keyed.hpp>
#include <estm/detail/views/keyed_view.hpp>
#include <estm/macros.hpp>

#include <concepts>
#include <initializer_list>
#include <iterator>
#include <utility>

namespace estm::detail {

template <class Container>
class ordered_ro : public keyed_ro<Container> {
  using base = keyed_ro<Container>;

 public:
  using base::base;
  using key_compare = typename Container::key_compare;
  using value_compare = typename Container::value_compare;

  template <lookup_key<Container> Key = typename base::key_type>
  [[nodiscard]] typename base::const_iterator lower_bound(const Key& key) const {
    return this->bind(this->target().lower_bound(this->tx(), key));
  }

  template <lookup_key<Container> Key = typename base::key_type>
  [[nodiscard]] typename base::const_iterator upper_bound(const Key& key) const {
    return this->bind(this->target().upper_bound(this->tx(), key));
  }

  [[nodiscard]] key_compare key_comp() const { return this->target().key_comp(this->tx()); }
  [[nodiscard]] value_compare value_comp() const { return this->target().value_comp(this->tx()); }
};

template <class Container>
class ordered_members : public keyed_rw<ordered_ro<Container>> {
  using base = keyed_rw<ordered_ro<Container>>;

 public:
  using base::base;
  using base::lower_bound;
  using base::upper_bound;

  template <lookup_key<Container> Key = typename base::key_type>
  [[nodiscard]] typename base::iterator lower_bound(const Key& key) {
    return this->bind(this->target().lower_bound(this->tx(), key));
  }

  template <lookup_key<Container> Key = typename base::key_type>
  [[nodiscard]] typename base::iterator upper_bound(const Key& key) {
    return this->bind(this->target().upper_bound(this->tx(), key));
  }
};

template <class Container>
using ordered_rw = assignable_view<ordered_members<Container>, ordered_ro<Container>>;

// It also takes the pairs that a view hands out, and copies no pair.
template <entry_kind Kind, class Compare>
struct compare_by_key {
  Compare less;

  template <class A = typename Kind::value_type, class B = typename Kind::value_type>
  bool operator()(const A& a, const B& b) const {
    if constexpr (!requires { a.first; }) {
      return (*this)(typename Kind::value_type(a), b);
    } else if constexpr (!requires { b.first; }) {
      return (*this)(a, typename Kind::value_type(b));
    } else {
      return less(key_from(a.first), key_from(b.first));
    }
  }

 private:
  template <class Key>
  static decltype(auto) key_from(const Key& key) {
    if constexpr (std::same_as<Key, typename Kind::key_type> ||
                  !std::convertible_to<const Key&, typename Kind::key_type>) {
      return key;
    } else {
      return detail::construct<typename Kind::key_type>(key);
    }
  }
};

template <class Self, entry_kind Kind, std::copy_constructible Compare, class IndexChoice>
class ordered
    : public keyed<Self, Kind,
                   typename IndexChoice::template choice<Kind, checked_order<Compare, typename Kind::key_type>>,
                   ordered_ro<Self>, ordered_rw<Self>, Compare>,
      public mapped_names<Kind> {
  using base = typename ordered::keyed;

  // Without a transparent comparator, a key of another type is converted once, by the call.
  template <class Key>
  static constexpr bool is_probe = std::same_as<Key, typename Kind::key_type> || transparent<Compare>;

 public:
  using typename base::const_iterator;
  using typename base::iterator;
  using typename base::key_type;
  using typename base::size_type;
  using typename base::value_type;
  using key_compare = Compare;
  using value_compare = std::conditional_t<maps<Kind>, compare_by_key<Kind, Compare>, Compare>;

  // Each constructor may take a group or a running transaction first.

  ordered() : ordered(home()) {}
  explicit ordered(const Compare& less) : ordered(home(), less) {}
  ordered(home where, const Compare& less = Compare()) : base(where, less) {}  // NOLINT(google-explicit-constructor)

  template <std::input_iterator It>
  ordered(It first, It last, const Compare& less = Compare()) : ordered(home(), first, last, less) {}
  template <std::input_iterator It>
  ordered(home where, It first, It last, const Compare& less = Compare()) : ordered(where, less) {
    this->fill(where, first, last);
  }

  ordered(std::initializer_list<value_type> values, const Compare& less = Compare()) : ordered(home(), values, less) {}
  ordered(home where, std::initializer_list<value_type> values, const Compare& less = Compare())
      : ordered(where, values.begin(), values.end(), less) {}

  /// Copies what a view shows, and its comparator: in the view's transaction, unless another is named.
  template <std::derived_from<ordered_ro<Self>> View>
  explicit ordered(const View& source) : ordered(transaction_of(source), source) {}
  template <std::derived_from<ordered_ro<Self>> View>
  ordered(home where, const View& source) : ordered(where, source.begin(), source.end(), source.key_comp()) {}

  auto operator=(std::initializer_list<value_type>) ESTM_DETAIL_NOT_ASSIGNED;

  using base::assign;

  /// Copies what a view shows, and its comparator.
  template <std::derived_from<ordered_ro<Self>> View>
  void assign(transaction& tx, const View& source) {
    this->assign_view(tx, source, are_the_same<Compare>(this->index(tx).compare(), source.key_comp()));
  }

  [[nodiscard]] key_compare key_comp(transaction& tx) const { return this->index(tx).compare(); }
  [[nodiscard]] value_compare value_comp(transaction& tx) const { return value_compare{key_comp(tx)}; }

  // Logarithmic. These open no element, and take any key that a transparent comparator does.

  template <class Key = key_type>
  [[nodiscard]] iterator lower_bound(transaction& tx, const Key& key) {
    return lower(tx, probe(key));
  }
  template <class Key = key_type>
  [[nodiscard]] const_iterator lower_bound(transaction& tx, const Key& key) const {
    return lower(tx, probe(key));
  }

  template <class Key = key_type>
  [[nodiscard]] iterator upper_bound(transaction& tx, const Key& key) {
    return upper(tx, probe(key));
  }
  template <class Key = key_type>
  [[nodiscard]] const_iterator upper_bound(transaction& tx, const Key& key) const {
    return upper(tx, probe(key));
  }

  template <class Key = key_type>
  [[nodiscard]] std::pair<iterator, iterator> equal_range(transaction& tx, const Key& key) {
    return {lower_bound(tx, key), upper_bound(tx, key)};
  }
  template <class Key = key_type>
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(transaction& tx, const Key& key) const {
    return {lower_bound(tx, key), upper_bound(tx, key)};
  }

  using base::contains;
  using base::count;
  using base::find;

  template <class Key>
    requires transparent<Compare>
  [[nodiscard]] iterator find(transaction& tx, const Key& key) {
    return equivalent(tx, key);
  }

  template <class Key>
    requires transparent<Compare>
  [[nodiscard]] const_iterator find(transaction& tx, const Key& key) const {
    return equivalent(tx, key);
  }

  template <class Key>
    requires transparent<Compare>
  [[nodiscard]] bool contains(transaction& tx, const Key& key) const {
    return find(tx, key) != this->end(tx);
  }

  template <class Key>
    requires transparent<Compare>
  [[nodiscard]] size_type count(transaction& tx, const Key& key) const {
    if constexpr (base::has_unique_keys && stands_for_key<Key, key_type, Compare>) return contains(tx, key) ? 1 : 0;
    return static_cast<size_type>(std::distance(make_read(tx, lower(tx, key)), make_read(tx, upper(tx, key))));
  }

  static auto lower_bound(argument) ESTM_DETAIL_NEEDS_TX;
  static auto upper_bound(argument) ESTM_DETAIL_NEEDS_TX;
  static auto equal_range(argument) ESTM_DETAIL_NEEDS_TX;

 private:
  template <class Key>
    requires is_probe<Key> || std::convertible_to<const Key&, key_type>
  static decltype(auto) probe(const Key& key) {
    if constexpr (is_probe<Key>) {
      return key;
    } else {
      return detail::construct<key_type>(key);
    }
  }

  template <class Key>
  iterator lower(transaction& tx, const Key& key) const {
    return iterator(this->index(tx).lower_bound(context_of(tx), key));
  }

  template <class Key>
  iterator upper(transaction& tx, const Key& key) const {
    return iterator(this->index(tx).upper_bound(context_of(tx), key));
  }

  template <class Key>
  iterator equivalent(transaction& tx, const Key& key) const {
    if constexpr (stands_for_key<Key, key_type, Compare>) return this->find_key(tx, key);
    const auto& index = this->index(tx);
    const iterator found = lower(tx, key);
    const iterator none(index.end());
    if (found == none) return none;
    return index.compare()(key, base::key_at(context_of(tx), position_of(found))) ? none : found;
  }
};

}  // namespace estm::detail
