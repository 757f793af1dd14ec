#pragma once

// The two layouts of a set or map. Its entries lie in the nodes of its index if they are plain, and otherwise each has
// a handle.
//
// Either way the index is given an *element*: an untyped pointer to the handle, or a tagged one to the entry's bytes,
// which then do not change or move until the attempt ends. A plain entry that is opened for writing gets a handle too,
// its *box*, which lasts until the commit.

#include <estm/detail/engine.hpp>
#include <estm/detail/entries/entry_kind.hpp>
#include <estm/detail/iterators/cell.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace estm::detail {

// What an iterator has for a key. A class may still be incomplete, so all get the same.
template <class Key>
struct key_room : std::type_identity<cell_bytes<32, 8>> {};

template <class Key>
  requires std::is_scalar_v<Key>
struct key_room<Key> : std::type_identity<cell_bytes<sizeof(Key), alignof(Key)>> {};

// Iterators and predicates keep copies of such a key after its element has gone, so it must refer to nothing.
template <class Key>
concept copied_key = plain<Key> && sizeof(Key) <= sizeof(typename key_room<Key>::type) &&
                     alignof(Key) <= alignof(typename key_room<Key>::type) && is_self_contained<Key>();

// A write copies a whole node, which for larger entries would cost more than their handles do.
template <class Kind>
concept fits_in_place =
    entry_kind<Kind> && copied_key<typename Kind::key_type> && plain<changing_type<typename Kind::value_type>> &&
    plain<typename Kind::value_type> && sizeof(typename Kind::value_type) <= cache_line;

// It has no padding and no floating-point part, so a copy has the same bytes, and equals the original.
template <class T>
inline constexpr bool has_exact_bytes = std::has_unique_object_representations_v<T>;

template <class First, class Second>
inline constexpr bool has_exact_bytes<std::pair<First, Second>> =
    has_exact_bytes<First> && has_exact_bytes<Second> &&
    sizeof(std::pair<First, Second>) == sizeof(First) + sizeof(Second);

// It can be assigned and left unset, whatever the key's type allows.
template <copied_key Key>
class key_copy {
 public:
  key_copy() = default;
  explicit key_copy(const Key& key) noexcept { std::memcpy(&cell_, std::addressof(key), sizeof key); }
  [[nodiscard]] const Key& get() const noexcept { return cells<Key>::value_in(cell_.bytes.data()); }

 private:
  cell_of<Key> cell_;
};

template <class Key>
struct room_for_key {
  using type = nothing;
};

template <copied_key Key>
struct room_for_key<Key> {
  using type = key_copy<Key>;
};

enum class bytes_in : std::uint8_t { node = 1, record = 3 };

// The bytes are aligned to four.
[[nodiscard]] inline void* element_at(const void* bytes, bytes_in where) noexcept {
  return std::bit_cast<void*>(std::bit_cast<std::uintptr_t>(bytes) + static_cast<std::uintptr_t>(where));
}

[[nodiscard]] inline bool is_handle(const void* element) noexcept {
  return std::bit_cast<std::uintptr_t>(element) % 2 == 0;
}

[[nodiscard]] inline bool is_in_node(const void* element) noexcept {
  return std::bit_cast<std::uintptr_t>(element) % 4 == static_cast<std::uintptr_t>(bytes_in::node);
}

[[nodiscard]] inline const std::byte* bytes_of(const void* element) noexcept {
  return std::bit_cast<const std::byte*>(std::bit_cast<std::uintptr_t>(element) & ~std::uintptr_t{3});
}

// For a search that must succeed, as it has before.
template <class T>
T* check_key_found(T* found) {
  if (found == nullptr) {
    misuse(
        "a key has been lost; a comparator must be a strict weak order, which < is not on NaN, and a key must equal "
        "itself");
  }
  return found;
}

template <entry_kind Kind>
struct elements {
  using value_type = typename Kind::value_type;

  static shared<value_type>& handle_of(void* element) noexcept { return *static_cast<shared<value_type>*>(element); }

  static bool has_handle(const void* element) noexcept { return !fits_in_place<Kind> || is_handle(element); }

  // A new one. In place, it is a record of the attempt.
  template <bool InPlace, maker_of<value_type> Make>
  static void* make(context& attempt, Make make) {
    if constexpr (InPlace) {
      void* const record = drafts::make_array<cell_of<value_type>>(attempt, 1).data();
      return element_at(::new (record) value_type(make()), bytes_in::record);
    } else {
      return create<value_type>(attempt, make);
    }
  }

  static const value_type& newest(const void* element) noexcept {
    if constexpr (fits_in_place<Kind>) {
      if (!is_handle(element)) return cells<value_type>::value_in(bytes_of(element));
    }
    return detail::newest(*static_cast<const shared<value_type>*>(element));
  }

  static const value_type& read(context& attempt, void* element) {
    return has_handle(element) ? detail::read(attempt, handle_of(element)) : newest(element);
  }

  static void destroy(transaction& tx, void* element) {
    if (has_handle(element)) handle_of(element).destroy(tx);
  }

  // The same element for an index of either layout. One that has a handle keeps it, and so keeps its references.
  template <bool InPlace>
  static void* moved(context& attempt, void* element) {
    if constexpr (InPlace) {
      if (is_handle(element)) detail::open(attempt, handle_of(element));
    } else if constexpr (fits_in_place<Kind>) {
      if (!is_handle(element)) return make<false>(attempt, [&] { return newest(element); });
    }
    return element;
  }
};

// Every version of an element has the same key, so it is read with no dependence on the element.
template <entry_kind Kind>
const typename Kind::key_type& key_of_element(const void* element) noexcept {
  return Kind::key_of(elements<Kind>::newest(element));
}

}  // namespace estm::detail
