#pragma once

#include <estm/detail/entries/element.hpp>
#include <estm/detail/entries/entry_position.hpp>
#include <estm/detail/fronts/tally.hpp>
#include <estm/detail/hash/hash_table.hpp>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace estm::detail {

template <entry_kind Kind, class Hash, class Equal>
class hash_index;

template <entry_kind Kind, class Hash, class Equal>
struct hash_choice {
  using kind = Kind;
  using index = hash_index<Kind, Hash, Equal>;
  using position = entry_position<hash_choice>;
  static constexpr bool is_unique = true;
  static constexpr bool is_ordered = false;
};

// What the bucket interface reports.
struct hash_settings {
  std::size_t fewest_buckets = 1;
  float max_load_factor = 1;
  float lowest_load_factor = 1;  // Since the last rehash, so that raising the factor renumbers no bucket.
};

// The index of the unordered containers: a hash_table with the user's functions.
template <entry_kind Kind, class Hash, class Equal>
class hash_index {
  using key_type = typename Kind::key_type;

  // The table tells keys in place apart by their bytes.
  using table = hash_table<cell_of_entries<Kind, fits_in_place<Kind> && has_exact_bytes<key_type>>>;
  using range = typename table::range;

  // Then equal hashes mean equal keys, and a search never visits an element.
  static constexpr bool is_its_own_hash =
      std::integral<key_type> && sizeof(key_type) <= sizeof(hash_code) && std::same_as<Hash, std::hash<key_type>> &&
      (std::same_as<Equal, std::equal_to<key_type>> || std::same_as<Equal, std::equal_to<>>);

  static constexpr std::size_t usual_load = 9;  // Of a bucket, on average.
  static constexpr std::size_t nearly_full = 14;
  static constexpr std::size_t most_splits_for_an_insertion = 3;
  static constexpr std::size_t most_splits_on_request = std::size_t{1} << 18U;

 public:
  using position = typename hash_choice<Kind, Hash, Equal>::position;
  static constexpr bool in_place = table::in_place;

  // Where a key is, or would go.
  struct place {
    hint<node_spot> where;
    hash_code code;
    bool found;
  };

  hash_index(group_state& group, const hash_settings& first, const Hash& hash, const Equal& equal)
      : table_(group, disposer(), sizeof(key_type),
               std::min(first.fewest_buckets / usual_load, most_splits_on_request)),
        settings_(group, [&] { return first; }),
        hash_(hash),
        equal_(equal) {}

  [[nodiscard]] const Hash& hash_function() const noexcept { return hash_; }
  [[nodiscard]] const Equal& key_eq() const noexcept { return equal_; }
  [[nodiscard]] shared<hash_settings>& current_settings() const noexcept { return *settings_; }

  // Multiplying moves every input bit into the high bits, so that even the identity spreads well. Of 32-bit keys, no
  // two get one code.
  template <class Key>
  [[nodiscard]] hash_code code_of(const Key& key) const {
    if constexpr (is_its_own_hash) {
      constexpr std::uint32_t golden_ratio = 0x9E3779B1;
      const std::uint32_t once = static_cast<std::uint32_t>(key) * golden_ratio;
      return (once ^ (once >> 16U)) * golden_ratio;
    } else {
      constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
      const std::uint64_t once = static_cast<std::size_t>(hash_(key)) * golden_ratio;
      return static_cast<hash_code>(((once ^ (once >> 32U)) * golden_ratio) >> 32U);
    }
  }

  [[nodiscard]] position begin(context& attempt) const { return first_from(attempt, 0); }
  [[nodiscard]] position end() const noexcept { return position(this); }

  [[nodiscard]] position first_from(context& attempt, hash_code code, std::uint32_t ordinal = 0) const {
    const node_spot at = table_.seek(attempt, code, ordinal);
    position made(this, {attempt, at});
    at.home != nullptr ? aim(made, at) : made.where_.forget();
    return made;
  }

  template <class Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup purpose = lookup::element) const {
    return find(attempt, code_of(key), purpose, having(key));
  }

  [[nodiscard]] place place_of(context& attempt, const position& of) const {
    check_not_end(of.element_);
    if constexpr (in_place) {
      if (of.index_ != this) fail_foreign_iterator();
      if (of.where_.exactly_in(attempt) != nullptr) return {of.where_.copy(), of.code_, true};
    }
    return find_again(attempt, of);
  }

  // These two are for a place or spot that was just found, and has an element.

  [[nodiscard]] position position_at(context& /*attempt*/, const place& found) const noexcept {
    position made(this, found.where);
    aim(made, found.where.fresh());
    return made;
  }

  // For a plain one, the attempt then depends on its value.
  [[nodiscard]] void* element_at(context& attempt, const node_spot& at) const {
    const auto& part = table::contents(at);
    if constexpr (in_place) {
      void* const found = element_in<range, typename table::bucket>(attempt, at);
      return found != nullptr ? found : committed_element(attempt, part, at.index);
    } else {
      return part.pointer(at.index);
    }
  }

  // The table grows when a node is nearly full, so that most insertions need not look at the size.
  void make_room(context& attempt, const place& at, const tally& size) const {
    const node_spot* const known = at.where.exactly_in(attempt);
    if (known != nullptr && table::contents(*known).size() < nearly_full && !table::contents(*known).is_overflow())
        [[likely]]
      return;
    grow(attempt, (size.estimate(attempt) / usual_load) + 1, most_splits_for_an_insertion);
  }

  void reserve(context& attempt, std::size_t count) const { grow(attempt, count / usual_load, most_splits_on_request); }

  // More elements than the table has ever held, unless their hashes were very uneven.
  [[nodiscard]] std::size_t high_water(context& attempt) const {
    return search(attempt, [&] { return table_.bucket_count(attempt); }) * load_bound;
  }
  static constexpr std::size_t load_bound = 32;
  void raise_high_water(context& attempt, std::size_t count) const {
    grow(attempt, count / load_bound, most_splits_on_request);
  }

  // In place these three do all or nothing. Otherwise their callers hold a savepoint.

  position insert(context& attempt, const place& at, void* element) const {
    const auto* const home = edit(attempt, entry_edit::link, at, element);
    node_spot own = at.where.fresh().copy();
    if (home != nullptr) own.seen = storage<typename table::bucket>::version_of(*home);
    position made(this, {attempt, own});
    if (home == nullptr) made.where_.forget();
    made.code_ = at.code;
    made.name_element(element);
    return made;
  }

  void erase(context& attempt, const place& at, void* element) const { edit(attempt, entry_edit::unlink, at, element); }

  // Puts another element with the same key in the place of a plain one.
  void set(context& attempt, const place& at, void* element) const { edit(attempt, entry_edit::set, at, element); }

  // These three are for entries in place. The first says that the attempt has not given the entry a value.

  [[nodiscard]] static bool is_committed(const place& found) noexcept {
    return !table::contents(found.where.fresh()).points_to_element(found.where.fresh().index);
  }

  [[nodiscard]] void* committed_entry(observer& state, const key_type& key) const {
    const node_spot at = table_.find(state, code_of(key), having(key));
    return at.home != nullptr ? table::contents(at).element(at.index) : nullptr;
  }

  // Null unless the draft has the entry, and it is a committed one.
  [[nodiscard]] std::byte* open_in_draft(context& attempt, const key_type& key) const {
    return table_.open_slot(attempt, code_of(key), having(key));
  }

 private:
  friend position;

  static constexpr element_disposer disposer() noexcept {
    if constexpr (in_place) {
      return nullptr;
    } else {
      return &dispose_untyped<typename Kind::value_type>;
    }
  }

  template <class Key>
  auto having(const Key& key) const noexcept {
    if constexpr (is_its_own_hash) {
      return typename table::by_hash_alone();
    } else {
      return [this, &key](const void* each) -> bool { return equal_(key, key_of_element<Kind>(each)); };
    }
  }

  bool are_equivalent(const key_type& a, const key_type& b) const { return equal_(a, b); }

  static void aim(position& it, const node_spot& at) noexcept {
    it.code_ = table::contents(at).keys[at.index];
    it.name_element(table::contents(at).element(at.index));
  }

  template <std::predicate<void*> Matches>
  place find(context& attempt, hash_code code, lookup purpose, Matches matches) const {
    const auto [at, found] = table_.find(attempt, code, !is_its_own_hash || purpose != lookup::presence, matches);
    return {{attempt, at}, code, found};
  }

  [[gnu::noinline]] place find_again(context& attempt, position of) const {
    if constexpr (in_place) {
      if (of.where_.in(attempt) == nullptr) {
        keep_in_sight(
            attempt, [&](observer& state) { return table_.find(state, of.code_, having(of.key())).home != nullptr; },
            [&] { claim_committed(attempt, of.code_, of.key()); });
      }
      const place again = find(attempt, of.code_, lookup::element, having(of.key()));
      if (!again.found) younger_element(attempt, of);
      return again;
    } else {
      const place again = find(attempt, of.code_, lookup::element, [&](void* each) { return each == of.element_; });
      check_found(attempt, of.element_, again.found);
      return again;
    }
  }

  const typename table::bucket* edit(context& attempt, entry_edit what, const place& at, void* element) const {
    return table_.edit(attempt, {what, at.code, at.where.fresh().ordinal, element}, at.where.exactly_in(attempt));
  }

  [[gnu::noinline]] void grow(context& attempt, std::size_t wanted, std::size_t most_splits) const {
    table_.grow_to(attempt, std::min(wanted, table_.bucket_count(attempt) + most_splits));
  }

  void step_forward(context& attempt, position& it) const {
    node_spot* const known = it.where_.exactly_in(attempt);
    if (known != nullptr && table::try_step(*known)) [[likely]] {
      aim(it, *known);
    } else {
      const place from = known != nullptr ? place{it.where_, it.code_, true} : find_again(attempt, it);
      it = first_from(attempt, it.code_, from.where.fresh().ordinal + (from.found ? 1 : 0));
    }
  }

  // The rest is for entries in place.

  node_spot claim_committed(context& attempt, hash_code code, const key_type& key) const {
    range* const claim = make_predicate<range>(attempt, &table_, code, code);
    observer resting(attempt, grounds(attempt));
    node_spot at = table_.find(resting, code, having(key));
    at.claim = claim;
    return at;
  }

  [[gnu::noinline]] void* committed_element(context& attempt, const typename table::bucket& drafted,
                                            std::uint32_t index) const {
    const node_spot at = claim_committed(attempt, drafted.keys[index], key_of_element<Kind>(drafted.element(index)));
    check_key_found(at.home);
    void* const committed = range::read(attempt, static_cast<range*>(at.claim), table::contents(at), at.index);
    return as_drafted<typename table::bucket::cell>(attempt, committed, &drafted.slots[index]);
  }

  [[gnu::cold, gnu::noinline]] void* younger_element(context& attempt, position of) const {
    return find_younger(attempt, [&](observer& state) { return committed_entry(state, of.key()); });
  }

  table table_;  // First, so that its address is the container's subject.
  fixture<hash_settings> settings_;
  [[no_unique_address]] Hash hash_;
  [[no_unique_address]] Equal equal_;
};

}  // namespace estm::detail
