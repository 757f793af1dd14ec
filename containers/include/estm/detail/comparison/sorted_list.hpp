#pragma once

#include <estm/detail/entries/element.hpp>
#include <estm/detail/sequence/node_ring.hpp>

#include <concepts>

namespace estm::detail {

// The simplest index: a sorted list. A search is linear, and depends on every link that it follows.
template <entry_kind Kind, class Compare>
class sorted_list {
  using key_type = typename Kind::key_type;

 public:
  static constexpr bool in_place = false;

  using position = node_ring::position;

  // The first element that is not before a key.
  struct place {
    position at;
    bool found;
  };

  sorted_list(group_state& group, const Compare& less)
      : ring_(group, std::type_identity<pointer_cell>()), group_(&group), less_(less) {}
  sorted_list(const sorted_list&) = delete;
  sorted_list& operator=(const sorted_list&) = delete;
  ~sorted_list() { ring_.dispose_elements(*group_, &dispose_untyped<typename Kind::value_type>); }

  [[nodiscard]] const Compare& compare() const noexcept { return less_; }
  [[nodiscard]] position begin(context& attempt) const { return ring_.begin(attempt); }
  [[nodiscard]] position end() const noexcept { return ring_.end(); }

  template <class Key>
  [[nodiscard]] place locate(context& attempt, const Key& key, lookup /*purpose*/ = lookup::element) const {
    const position at = lower_bound(attempt, key);
    return {at, at != end() && !less_(key, key_of_element<Kind>(at.element_or_null()))};
  }

  [[nodiscard]] place place_of(context& attempt, const position& at) const {
    if (at.subject() != &ring_) fail_foreign_iterator();
    return {at, at.element(attempt) != nullptr};
  }
  [[nodiscard]] position position_at(context& /*attempt*/, const place& found) const noexcept { return found.at; }

  template <class Key>
  [[nodiscard]] position lower_bound(context& attempt, const Key& key) const {
    return partition(attempt, [&](const key_type& each) -> bool { return less_(each, key); });
  }

  template <class Key>
  [[nodiscard]] position upper_bound(context& attempt, const Key& key) const {
    return partition(attempt, [&](const key_type& each) { return !less_(key, each); });
  }

  position insert(context& attempt, const place& where, void* element) {
    return ring_.insert(attempt, where.at, std::as_bytes(std::span(&element, 1)));
  }

  void erase(context& attempt, const place& found, void* /*element*/) {
    position after = found.at;
    after.next(attempt);
    ring_.erase(attempt, found.at, after);
  }

 private:
  template <std::predicate<const key_type&> Before>
  position partition(context& attempt, Before before) const {
    position at = begin(attempt);
    while (at != end() && before(key_of_element<Kind>(at.element_or_null()))) at.next(attempt);
    return at;
  }

  node_ring ring_;  // First, so that its address is the container's subject.
  group_state* group_;
  [[no_unique_address]] Compare less_;
};

struct list_index {
  template <entry_kind Kind, class Compare>
  struct choice {
    using index = sorted_list<Kind, Compare>;
    using position = typename index::position;
    static constexpr bool is_unique = true;
  };
};

}  // namespace estm::detail
