#pragma once

#include <estm/detail/fronts/entry_kind.hpp>
#include <estm/detail/hash/hash_trie.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace estm::detail {

// The index of the unordered containers: a hash_trie with the user's functions.
template <entry_kind Kind, class Hash, class Equal>
class hash_index {
  using key_type = typename Kind::key_type;

  // Then equal hashes mean equal keys, and a search never visits an element.
  static constexpr bool is_its_own_hash =
      std::integral<key_type> && sizeof(key_type) <= sizeof(hash_trie::hash) &&
      std::same_as<Hash, std::hash<key_type>> &&
      (std::same_as<Equal, std::equal_to<key_type>> || std::same_as<Equal, std::equal_to<>>);

 public:
  using place = hash_trie::place;

  class position {
   public:
    position() = default;

    [[nodiscard]] void* element(context& /*attempt*/) const { return check_not_end(at_.element); }
    [[nodiscard]] const void* subject() const noexcept { return trie_; }
    void next(context& attempt) { at_ = trie_->seek(attempt, at_.code, element(attempt)); }

    friend bool operator==(const position& a, const position& b) noexcept { return a.at_.element == b.at_.element; }

   private:
    friend class hash_index;
    position(const hash_trie& trie, hash_trie::entry at) noexcept : trie_(&trie), at_(at) {}

    const hash_trie* trie_ = nullptr;
    hash_trie::entry at_;
  };

  // What the bucket interface reports. The trie grows by itself and does not look at these.
  struct settings {
    std::size_t fewest_buckets = 1;
    float max_load_factor = 1;
  };

  hash_index(group_state& group, std::size_t buckets, const Hash& hash, const Equal& equal)
      : trie_(group, &dispose_untyped<typename Kind::value_type>),
        settings_(group, [&] { return settings{buckets, 1}; }),
        hash_(hash),
        equal_(equal) {}

  [[nodiscard]] const Hash& hash_function() const noexcept { return hash_; }
  [[nodiscard]] const Equal& key_eq() const noexcept { return equal_; }
  [[nodiscard]] shared<settings>& current_settings() const noexcept { return *settings_; }

  template <class Key>
  [[nodiscard]] hash_trie::hash code_of(const Key& key) const {
    if constexpr (is_its_own_hash) {
      return hash_trie::permute(static_cast<std::uint32_t>(key));
    } else {
      return hash_trie::mix(hash_(key));
    }
  }

  [[nodiscard]] position begin(context& attempt) const { return first_from(attempt, 0); }
  [[nodiscard]] position end() const noexcept { return {trie_, {}}; }
  [[nodiscard]] position first_from(context& attempt, hash_trie::hash code) const {
    return {trie_, trie_.seek(attempt, code, nullptr)};
  }

  template <class Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup purpose = lookup::element) const {
    if constexpr (is_its_own_hash) {
      return trie_.find(attempt, code_of(key), purpose != lookup::presence, hash_trie::by_hash_alone());
    } else {
      return trie_.find(attempt, code_of(key), true,
                        [&](const void* each) -> bool { return equal_(key, key_of_element<Kind>(each)); });
    }
  }

  [[nodiscard]] place place_of(context& attempt, const position& of) const {
    const void* const wanted = of.element(attempt);
    const place at = trie_.find(attempt, of.at_.code, true, [&](const void* each) { return each == wanted; });
    check_found(attempt, wanted, at.found);
    return at;
  }

  [[nodiscard]] position position_at(context& /*attempt*/, const place& found) const noexcept { return {trie_, found}; }

  position insert(context& attempt, const place& at, void* element) {
    trie_.link(attempt, at, element);
    return {trie_, {element, at.code}};
  }

  void erase(context& attempt, const place& at, void* element) { trie_.unlink(attempt, at, element); }

 private:
  hash_trie trie_;  // First, so that its address is the container's subject.
  fixture<settings> settings_;
  [[no_unique_address]] Hash hash_;
  [[no_unique_address]] Equal equal_;
};

}  // namespace estm::detail
