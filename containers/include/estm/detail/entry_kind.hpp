#pragma once

// What sets a map apart from a set.

#include <estm/concepts.hpp>
#include <estm/detail/access.hpp>

#include <concepts>
#include <utility>

namespace estm::detail {

template <storable Key>
struct set_kind {
  using key_type = Key;
  using value_type = Key;
  using exposed_type = const Key;  // What a mutable iterator shows.

  static const Key& key_of(const value_type& value) noexcept { return value; }
};

template <storable Key, storable Mapped>
struct map_kind {
  using key_type = Key;
  using mapped_type = Mapped;
  using value_type = std::pair<const Key, Mapped>;
  using exposed_type = value_type;

  static const Key& key_of(const value_type& value) noexcept { return value.first; }
};

template <class Kind>
concept entry_kind = requires {
  typename Kind::key_type;
  typename Kind::value_type;
  typename Kind::exposed_type;
};

template <class Kind>
concept maps = entry_kind<Kind> && requires { typename Kind::mapped_type; };

// Every version of an element has the same key, so it is read with no dependence on the element.
template <entry_kind Kind>
const typename Kind::key_type& key_of_element(const void* element) noexcept {
  return Kind::key_of(newest(*static_cast<const shared<typename Kind::value_type>*>(element)));
}

template <class Compare>
concept transparent = requires { typename Compare::is_transparent; };

}  // namespace estm::detail
