#pragma once

#include <estm/detail/entries/element.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <compare>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

namespace estm::detail {

// How a node holds a key: a copy if it is small and trivial or has no handle, and otherwise a pointer to its element.
template <entry_kind Kind, class Compare, bool InPlace>
struct node_key {
  using key_type = typename Kind::key_type;

  static constexpr bool is_bare = std::is_trivial_v<key_type> && std::copyable<key_type> && sizeof(key_type) <= 16;
  static constexpr bool is_inline = is_bare || InPlace;
  using type = std::conditional_t<is_bare, key_type,
                                  std::conditional_t<InPlace, typename room_for_key<key_type>::type, const void*>>;

  static type of(const void* element) noexcept {
    if constexpr (is_inline) {
      return type(key_of_element<Kind>(element));
    } else {
      return element;
    }
  }

  static const key_type& get(const type& held) noexcept {
    if constexpr (is_bare) {
      return held;
    } else if constexpr (InPlace) {
      return held.get();
    } else {
      return key_of_element<Kind>(held);
    }
  }
};

// The first 31 bytes of a string, padded with zeros, and then its length up to 32: numbers that are ordered as strings
// are. Equal abbreviations mean equal strings, unless those are longer.
class abbreviation {
 public:
  abbreviation() = default;

  explicit abbreviation(std::string_view text) noexcept {
    std::array<char, size> bytes{};
    text.copy(bytes.data(), size - 1);
    bytes.back() = static_cast<char>(std::min(text.size(), size));
    words_ = std::bit_cast<decltype(words_)>(bytes);
    if constexpr (std::endian::native == std::endian::little) {
      for (std::uint64_t& each : words_) each = __builtin_bswap64(each);
    }
  }

  [[nodiscard]] bool is_whole() const noexcept { return words_.back() % 256 != size; }

  friend auto operator<=>(const abbreviation&, const abbreviation&) = default;

 private:
  static constexpr std::size_t size = 32;

  std::array<std::uint64_t, size / sizeof(std::uint64_t)> words_{};
};

struct abbreviated_key {
  abbreviation start;
  const void* element;

  friend bool operator==(const abbreviated_key&, const abbreviated_key&) = default;
};

// A string's abbreviation stands beside the pointer, and decides most comparisons with no trip to the element.
template <entry_kind Kind, standard_order<std::string> Compare>
  requires std::same_as<typename Kind::key_type, std::string>
struct node_key<Kind, Compare, false> {
  static constexpr bool is_inline = false;
  using type = abbreviated_key;

  static type of(const void* element) noexcept { return {abbreviation(key_of_element<Kind>(element)), element}; }
  static const std::string& get(const type& held) noexcept { return key_of_element<Kind>(held.element); }
};

// An order on numbers, which is safe to apply to any value and has no effects.
template <class Compare, class Key>
concept numeric_order = std::is_arithmetic_v<Key> && standard_order<Compare, Key>;

}  // namespace estm::detail
