#pragma once

#include <estm/boosting.hpp>

#include <oneapi/tbb/concurrent_hash_map.h>

#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

namespace example {

/// An unmodified tbb::concurrent_hash_map, made transactional by boosting. The map keeps its own structure safe; the
/// abstract lock on a key keeps other transactions from seeing a change to it that may yet be undone.
template <std::copyable Key, std::copyable T>
class boosted_hash_map {
 public:
  /// The abstract locks are a table of `size` too, so that few unrelated keys share one.
  boosted_hash_map(estm::transaction_group& group, std::size_t size) : locks_(group, size), map_(size) {}

  [[nodiscard]] std::optional<T> get(estm::transaction& tx, const Key& key) const {
    locks_.lock_shared(tx, key);
    return find(key);
  }

  void put(estm::transaction& tx, const Key& key, T value) { change(tx, key, std::move(value)); }
  void erase(estm::transaction& tx, const Key& key) { change(tx, key, std::nullopt); }

 private:
  // ThreadSanitizer cannot follow memory through oneTBB's own allocator.
  using map = tbb::concurrent_hash_map<Key, T, tbb::tbb_hash_compare<Key>, std::allocator<std::pair<const Key, T>>>;

  // Undoing an erase allocates, and an undo step cannot throw, so running out of memory there ends the program.
  void change(estm::transaction& tx, const Key& key, std::optional<T> value) {
    locks_.lock(tx, key);
    locks_.on_undo(tx, [this, key, before = find(key)]() mutable { assign(key, std::move(before)); });
    assign(key, std::move(value));
  }

  [[nodiscard]] std::optional<T> find(const Key& key) const {
    typename map::const_accessor entry;
    return map_.find(entry, key) ? std::optional(entry->second) : std::nullopt;
  }

  void assign(const Key& key, std::optional<T> value) {
    if (!value) {
      map_.erase(key);
    } else if (typename map::accessor entry; map_.find(entry, key)) {
      entry->second = std::move(*value);
    } else {
      map_.emplace(key, std::move(*value));
    }
  }

  estm::abstract_locks<Key> locks_;
  map map_;
};

}  // namespace example
