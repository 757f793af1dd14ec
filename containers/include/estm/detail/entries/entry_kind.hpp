#pragma once

// What sets a map apart from a set.

#include <estm/concepts.hpp>

#include <concepts>
#include <cstdint>
#include <functional>
#include <iterator>
#include <string>
#include <string_view>
#include <type_traits>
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

// For deduction guides.
template <std::input_iterator It>
using key_of_iterator = std::remove_cvref_t<typename std::iter_value_t<It>::first_type>;

template <std::input_iterator It>
using mapped_of_iterator = typename std::iter_value_t<It>::second_type;

// Why a key is looked up.
enum class lookup : std::uint8_t {
  presence,   // The element will not be used.
  element,    // It will.
  to_insert,  // If there is none, one with this key is about to be inserted, so the index need not copy the key.
};

template <class Compare, class Key>
concept standard_order = std::same_as<Compare, std::less<Key>> || std::same_as<Compare, std::less<>> ||
                         std::same_as<Compare, std::greater<Key>> || std::same_as<Compare, std::greater<>>;

// A key, or a view of a string that the comparator treats as it would that string.
template <class Probe, class Key, class Compare>
concept stands_for_key = std::same_as<Probe, Key> || (std::same_as<Key, std::string> && standard_order<Compare, Key> &&
                                                      std::convertible_to<const Probe&, std::string_view>);

template <class Compare>
concept transparent = requires { typename Compare::is_transparent; };

}  // namespace estm::detail
