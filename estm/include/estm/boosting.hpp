#pragma once

// Transactional boosting: abstract locks and an undo log make a concurrent container transactional.

#include <estm/datatype.hpp>
#include <estm/detail/waiting/sync.hpp>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <variant>
#include <vector>

namespace estm {

/// A reader-writer lock that a transaction holds until it ends, with the time of the last commit that wrote under it.
/// A two_phase_locks object takes it; put one beside each part of a container, or let abstract_locks keep a table.
class two_phase_lock {
 private:
  friend class two_phase_locks;

  static constexpr std::uint32_t writer = 1;
  static constexpr std::uint32_t wanted = 2;  // By the attempt with priority, so no other may take it.
  static constexpr std::uint32_t one_reader = 4;

  detail::atomic<std::uint32_t> state_{0};
  commit_time written_;  // Guarded by the lock itself.
};

/// Two-phase locking and an undo log for transactions that change a container in place.
///
/// Transactions cannot deadlock on them: a transaction waits for a lock only briefly, and then throws abort_exception
/// and is undone. One that keeps failing gets priority and does wait, while the others give way. A lock outlasts nested
/// rollback. A retry gives its locks back, and wakes when a commit has written under one of them. read_only cannot use
/// them.
class two_phase_locks : private datatype<two_phase_lock*, std::uint32_t, std::monostate> {
 public:
  two_phase_locks() = default;
  explicit two_phase_locks(transaction_group& group) : datatype(group) {}

  /// Take it before reading. The lock must outlive the transaction.
  void lock_shared(transaction& tx, two_phase_lock& which) const;

  /// Take it before writing.
  void lock(transaction& tx, two_phase_lock& which);

  /// Call it before each change, with its inverse. If the change then fails, the inverse must do no harm.
  using datatype_base::on_undo;

 private:
  void acquire(transaction& tx, item& held, std::uint32_t mode) const;
  void install(item& held, commit_time time) noexcept override;
  void clean_up(item& held, bool committed) noexcept override;
  bool lock(item& /*held*/) noexcept override { return true; }
};

/// two_phase_locks by key, for a container that has no room for them. Keys hash to a fixed table of locks, so unrelated
/// keys conflict now and then.
template <class Key, std::regular_invocable<const Key&> Hash = std::hash<Key>>
class abstract_locks {
 public:
  explicit abstract_locks(transaction_group& group = default_group(), std::size_t table_size = std::size_t{1} << 16U)
      : locks_(group), table_(std::bit_ceil(std::max<std::size_t>(table_size, 2))) {}

  void lock_shared(transaction& tx, const Key& key) const { locks_.lock_shared(tx, lock_for(key)); }
  void lock(transaction& tx, const Key& key) { locks_.lock(tx, lock_for(key)); }

  /// As two_phase_locks::on_undo.
  template <std::invocable Undo>
  void on_undo(transaction& tx, Undo undo) {
    locks_.on_undo(tx, std::move(undo));
  }

 private:
  two_phase_lock& lock_for(const Key& key) const {
    return table_[detail::hash_address(std::bit_cast<const void*>(std::size_t{Hash()(key)}),
                                       std::countr_zero(table_.size()))];
  }

  two_phase_locks locks_;
  mutable std::vector<two_phase_lock> table_;
};

}  // namespace estm
