#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/entries/element.hpp>
#include <estm/detail/fronts/container.hpp>

#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>

namespace estm::detail {

// An index in an entry_node as the attempt saw that, and the predicate that covers it if there is one.
struct node_spot {
  [[nodiscard]] node_spot copy() const noexcept { return {home, seen, claim, index, ordinal}; }

  handle* home = nullptr;
  const version* seen = nullptr;
  predicate* claim = nullptr;
  std::uint32_t index = 0;
  std::uint32_t ordinal = 0;  // Among the entries that have its hash.
};

// A scan lengthens one claim as long as it stays in a node. The claim says at which index it ends, or has this.
inline constexpr std::uint32_t not_a_scan = std::numeric_limits<std::uint32_t>::max();

// A place in the B+tree or the hash table. It names its element by the handle, or else by the key.
//
// An element may hold an iterator to its own container, so the layout does not depend on the element's type. That is
// also why the index is named through a `Choice`, which lookup by argument does not instantiate.
template <class Choice>
class entry_position {
  using index_type = typename Choice::index;
  using kind = typename Choice::kind;
  using key_type = typename kind::key_type;
  using value_type = typename kind::value_type;

 public:
  entry_position() = default;

  [[nodiscard]] const void* subject() const noexcept { return index_; }

  // For an entry in place, the attempt then depends on its value.
  [[nodiscard]] void* element(context& attempt) const {
    check_not_end(element_);
    if constexpr (index_type::in_place) {
      const node_spot* const known = where_.exactly_in(attempt);
      return known != nullptr ? index_->element_at(attempt, *known) : find_element(attempt, *this);
    } else {
      return element_;
    }
  }

  [[nodiscard]] const key_type& key() const noexcept {
    if constexpr (index_type::in_place) {
      return cells<key_type>::value_in(key_.bytes.data());
    } else {
      return key_of_element<kind>(element_);
    }
  }

  [[nodiscard]] const value_type& read_entry(context& attempt) const {
    return elements<kind>::read(attempt, element(attempt));
  }

  [[nodiscard]] value_type& open_entry(context& attempt) const {
    check_not_end(element_);
    if constexpr (index_type::in_place) {
      const auto place = index_->place_of(attempt, *this);
      void* const found =
          place.found ? index_->element_at(attempt, place.where.fresh()) : index_->younger_element(attempt, *this);
      return is_handle(found) ? detail::open(attempt, elements<kind>::handle_of(found)) : box(attempt, place, found);
    } else {
      return detail::open(attempt, elements<kind>::handle_of(element_));
    }
  }

  void next(context& attempt) {
    check_not_end(element_);
    index_->step_forward(attempt, *this);
  }

  void previous(context& attempt)
    requires Choice::is_ordered
  {
    *this = index_->before(attempt, *this);
  }

  friend bool operator==(const entry_position& a, const entry_position& b) {
    return a.element_ == b.element_ && (a.element_ == nullptr || a.has_key_of(b));
  }

 private:
  friend index_type;

  explicit entry_position(const index_type* index, const hint<node_spot>& where = {}) noexcept
      : index_(index), where_(where.copy()) {}

  // An entry in place is in no other index, so the index stands for its handle.
  void name(const key_type& key) noexcept {
    element_ = const_cast<index_type*>(index_);  // NOLINT(cppcoreguidelines-pro-type-const-cast): it is only compared.
    std::memcpy(&key_, std::addressof(key), sizeof key);
  }

  void name_element(void* element) noexcept {
    if constexpr (index_type::in_place) {
      name(key_of_element<kind>(element));
    } else {
      element_ = element;
    }
  }

  [[nodiscard]] bool has_key_of(const entry_position& other) const {
    if constexpr (!index_type::in_place) {
      return true;
    } else if constexpr (has_exact_bytes<key_type>) {
      return std::memcmp(&key_, &other.key_, sizeof(key_type)) == 0;
    } else {
      return index_->are_equivalent(key(), other.key());
    }
  }

  [[gnu::noinline]] static void* find_element(context& attempt, entry_position of) {
    const auto place = of.index_->place_of(attempt, of);
    return place.found ? of.index_->element_at(attempt, place.where.fresh()) : of.index_->younger_element(attempt, of);
  }

  // Only a doomed attempt opens an entry that it does not see.
  template <class Place>
  value_type& box(context& attempt, const Place& place, const void* entry) const {
    // A box that a nested block made and lost is used again, so that the entry has one address.
    auto& made = keepsake<shared<value_type>*>(attempt, first_address(attempt, entry), nullptr,
                                               []() -> shared<value_type>* { return nullptr; });
    made = create_again<value_type>(attempt, made, [&] { return elements<kind>::newest(entry); });
    try {
      if (place.found) index_->set(attempt, place, made);
    } catch (...) {
      detail::destroy(attempt, *made);
      throw;
    }
    return unshared_value(*made);
  }

  const index_type* index_ = nullptr;
  void* element_ = nullptr;  // Null at the end.
  hint<node_spot> where_;    // Where the element was last seen.
  std::uint32_t code_ = 0;   // Its hash.
  typename key_room<key_type>::type key_{};
};

// What an index's deferred operation does with its element.
enum class entry_edit : std::uint8_t { link, unlink, set };

// The plain entry at an exact spot. Null if that is a committed one in the draft's copy of its node, where its address
// will not last.
template <class Claim, class Node>
void* element_in(context& attempt, const node_spot& at) noexcept {
  if (const version* own = drafts::own_version(attempt, *at.home)) {
    const Node& copy = storage<Node>::value(own);
    if (copy.points_to_element(at.index)) return copy.pointer(at.index);
    if (own == at.seen) return nullptr;
  }
  return Claim::read(attempt, static_cast<Claim*>(at.claim), storage<Node>::value(at.seen), at.index);
}

// The element that was read in a committed node, or else a record of the bytes that the draft has made of it by adding.
template <std::semiregular Cell>
void* as_drafted(context& attempt, void* committed, const void* drafted) {
  if (std::memcmp(bytes_of(committed), drafted, sizeof(Cell)) == 0) return committed;
  auto& last = keepsake<const Cell*>(attempt, committed, nullptr, []() -> const Cell* { return nullptr; });
  if (last == nullptr || std::memcmp(last, drafted, sizeof(Cell)) != 0) {
    Cell* const made = drafts::make_array<Cell>(attempt, 1).data();
    keepsake<earlier_address>(attempt, element_at(made, bytes_in::record), nullptr,
                              [&] { return earlier_address{committed}; });  // For its box.
    last = static_cast<const Cell*>(std::memcpy(made, drafted, sizeof(Cell)));
  }
  return element_at(last, bytes_in::record);
}

// For an iterator from another snapshot. Moving on from this one could make its entry vanish, where a handle would
// still show the value. So if `is_there` finds the entry, `claim` makes the attempt depend on that first.
template <std::predicate<observer&> IsThere, std::invocable Claim>
void keep_in_sight(context& attempt, IsThere is_there, Claim claim) {
  search(attempt, [&] {
    observer in_passing(attempt);
    const bool found = is_there(in_passing);
    if (found && is_behind(attempt)) claim();
    return found;
  });
}

// Applies an edit by `step`, which does all or nothing.
template <bool InPlace, std::derived_from<deferred> Operation, std::invocable Step>
void edit_by(context& attempt, entry_edit edit, const Operation& operation, Step step) {
  if (InPlace && edit != entry_edit::unlink) drafts::ask_for_sealing(attempt);
  edit == entry_edit::set ? drafts::perform_in_place(attempt, operation, step)
                          : drafts::perform(attempt, operation, step);
}

// The same by the operation's own apply(). Where entries have handles, the caller holds a savepoint.
template <bool InPlace, std::derived_from<deferred> Operation>
[[gnu::noinline]] void edit_slowly(context& attempt, entry_edit edit, Operation operation) {
  in_one_step<!InPlace>(attempt, [&](context& /*same*/) {
    edit_by<InPlace>(attempt, edit, operation, [&] { operation.apply(attempt); });
  });
}

}  // namespace estm::detail
