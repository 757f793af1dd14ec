#pragma once

#include <estm/boosting.hpp>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace example {

/// The pessimistic hash table of "Type-Aware Transactions for Faster Concurrent Code". Each bucket holds its own
/// two-phase lock, so an operation makes one lookup where boosting makes two, and the chains need no other locking.
/// The number of buckets is fixed.
template <std::copyable Key, std::copyable T>
class pessimistic_hash_table {
 public:
  pessimistic_hash_table(estm::transaction_group& group, std::size_t buckets)
      : locks_(group), buckets_(std::max<std::size_t>(buckets, 1)) {}

  [[nodiscard]] std::optional<T> get(estm::transaction& tx, const Key& key) const {
    bucket& home = bucket_for(key);
    locks_.lock_shared(tx, home.lock);
    const link& found = home.link_to(key);
    return found ? std::optional(found->value) : std::nullopt;
  }

  void put(estm::transaction& tx, const Key& key, T value) {
    replace(tx, key, std::make_unique<node>(node{key, std::move(value), nullptr}));
  }

  void erase(estm::transaction& tx, const Key& key) { replace(tx, key, nullptr); }

 private:
  struct node;
  using link = std::unique_ptr<node>;

  struct node {
    Key key;
    T value;
    link next;
  };

  struct bucket {
    estm::two_phase_lock lock;
    link first;

    // The link to the key's node, or else the empty one that ends the chain.
    link& link_to(const Key& key) {
      link* at = &first;
      while (*at && (*at)->key != key) at = &(*at)->next;
      return *at;
    }

    // Puts `other`, which may be null, in place of the key's node, and leaves that node in `other`.
    void exchange(const Key& key, link& other) {
      link& at = link_to(key);
      link rest = at ? std::move(at->next) : nullptr;
      std::swap(at, other);
      (at ? at->next : at) = std::move(rest);
    }

    ~bucket() {
      while (first) first = std::move(first->next);
    }
  };

  bucket& bucket_for(const Key& key) const { return buckets_[std::hash<Key>()(key) % buckets_.size()]; }

  // An exchange is its own inverse, and allocates nothing. The undo step owns the node that is out of the table.
  void replace(estm::transaction& tx, const Key& key, link fresh) {
    bucket& home = bucket_for(key);
    locks_.lock(tx, home.lock);
    auto held = std::make_unique<link>(std::move(fresh));
    link& outside = *held;
    locks_.on_undo(tx, [&home, key, held = std::move(held)] { home.exchange(key, *held); });
    home.exchange(key, outside);
  }

  estm::two_phase_locks locks_;
  mutable std::vector<bucket> buckets_;
};

}  // namespace example
