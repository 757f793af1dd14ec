#pragma once

// The interface through which a user's own type takes part in commits. docs/extending.md builds one step by step.

#include <estm/detail/memory/ownership.hpp>
#include <estm/transaction.hpp>
#include <estm/version_lock.hpp>

#include <bit>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace estm {

/// The base of an object that a datatype can hand to retire().
class retirable : private detail::orphan {
 public:
  retirable() noexcept : orphan(detail::default_state) {}
  ~retirable() override = default;

 private:
  friend class datatype_base;
};

/// The members of datatype that do not depend on its types.
class datatype_base {
 public:
  datatype_base(const datatype_base&) = delete;
  datatype_base& operator=(const datatype_base&) = delete;

 protected:
  explicit datatype_base(const detail::home& where) noexcept : group_(&where.group()), id_(group_->id) {}
  ~datatype_base() = default;

  /// Calls `load()` until it has run with no commit to what `guard` protects, and at a time that fits the snapshot.
  /// Returns its result and that time. `load` may run during an install(), so it must read through acquiring atomics.
  /// Throws abort_exception if the snapshot cannot move.
  template <std::invocable Load>
  std::pair<std::invoke_result_t<Load&>, commit_time> read(transaction& tx, const version_lock& guard,
                                                           Load load) const {
    for (;;) {
      const commit_time time = guard.time();
      if (include(tx, time)) continue;
      auto value = load();
      if (guard.is_at(time)) return {std::move(value), time};
    }
  }

  /// Makes the snapshot include a commit, or throws abort_exception. Returns true if the snapshot moved, and then what
  /// was read without a lock since the last item was recorded must be read again.
  bool include(transaction& tx, commit_time time) const {
    return detail::include(attempt_of(tx), detail::time_access::value(time));
  }

  /// Runs `undo()`, which must not throw, if the enclosing block is undone: at once, latest first, before clean_up().
  template <std::invocable Undo>
  void on_undo(transaction& tx, Undo undo) const {
    attempt_of(tx).extensions.add_undo_step(detail::task<void>(std::move(undo)));
  }

  /// Ends the attempt as a conflict: throws abort_exception, and the attempt cannot commit even if that is caught.
  [[noreturn]] void give_up(transaction& tx) const {
    detail::context& attempt = attempt_of(tx);
    if (attempt.kind == detail::attempt_kind::irrevocable) {
      detail::misuse("a datatype gave up inside irrevocably, which runs exactly once; wait if has_priority(tx)");
    }
    detail::give_up(attempt, this);
  }

  /// Whether the attempt must not lose. It should then wait for a lock instead of giving up; all others give way.
  [[nodiscard]] bool has_priority(transaction& tx) const { return attempt_of(tx).holds_baton(); }

  /// Deletes the object once every transaction that is running now has ended.
  void retire(std::unique_ptr<retirable> object) const noexcept {
    if (object != nullptr) object.release()->retire_in(*group_);
  }

 private:
  template <std::copy_constructible, std::movable, std::semiregular, class>
  friend class datatype;

  // Also refuses an attempt that cannot use datatypes.
  detail::context& attempt_of(transaction& tx) const {
    detail::context& attempt = detail::context_of(tx, this);
    if (attempt.group.id != id_) detail::fail_other_group();
    detail::open_items(attempt);
    return attempt;
  }

  detail::group_state* group_;
  detail::group_id id_;
};

/// The base of a type that keeps its own state and takes part in commits.
///
/// Each transaction has one *item* for each key that it uses. An item holds a `Seen`, the record of what was read, and
/// a `Change`, what is to be written. A commit calls lock() on the changed items, check() on the seen ones, install()
/// and unlock() on the changed ones, and clean_up() on all. The callbacks must not wait or start a transaction.
/// The object must outlive the transactions that use it: join their threads, or call synchronize().
template <std::copy_constructible Key, std::movable Seen, std::semiregular Change, class Hash = std::hash<Key>>
class datatype : public datatype_base {
 public:
  class item final : private detail::any_item {
   public:
    [[nodiscard]] const Key& key() const noexcept { return key_; }

    /// Null unless the transaction has a change for this key.
    [[nodiscard]] const Change* change() const noexcept { return change_ ? std::addressof(*change_) : nullptr; }

    /// Whether lock() has succeeded, and unlock() is yet to come.
    [[nodiscard]] bool is_locked() const noexcept { return locked; }

    /// Set it to have check() called. It outlasts nested rollback, and makes retry wait for a change to this key.
    std::optional<Seen> seen;

   private:
    friend class datatype;

    item(datatype& type, const void* where, const Key& key)
        : any_item(static_cast<datatype_base*>(&type), where), type_(&type), key_(key) {}

    [[nodiscard]] bool is_read() const noexcept override { return seen.has_value(); }
    [[nodiscard]] bool is_written() const noexcept override { return change_.has_value(); }
    bool run_lock() noexcept override { return type_->lock(*this); }
    bool run_check() noexcept override { return type_->check(*this); }
    void run_install(detail::stamp when) noexcept override { type_->install(*this, detail::time_access::make(when)); }
    void run_unlock() noexcept override { type_->unlock(*this); }
    void run_clean_up(bool committed) noexcept override { type_->clean_up(*this, committed); }

    datatype* type_;
    Key key_;
    std::optional<Change> change_;
    std::size_t saved_by_ = 0;  // The undo step that restores `change_`.
  };

  virtual ~datatype() = default;

 protected:
  /// Takes a group or a running transaction; with neither, it is in the default group, as a container is.
  explicit datatype(const detail::home& where = {}) : datatype_base(where) {}

  /// The transaction's item for this key, which is new and empty the first time. It lasts until the attempt ends.
  item& item_for(transaction& tx, const Key& key) const {
    detail::extension_log& log = attempt_of(tx).extensions;
    const void* self = static_cast<const datatype_base*>(this);
    const auto* address = std::bit_cast<const void*>(Hash()(key) + detail::hash_address(self, 48));
    for (detail::indexed* each = log.items_near(address); each != nullptr; each = each->next_in_bucket) {
      auto& any = static_cast<detail::any_item&>(*each);
      if (any.address != address || any.owner != self) continue;
      if (item& found = static_cast<item&>(any); found.key_ == key) return found;
    }
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): reading through a const object still needs its callbacks.
    auto& owner = const_cast<datatype&>(*this);
    std::unique_ptr<detail::any_item> made(static_cast<detail::any_item*>(new item(owner, address, key)));
    return static_cast<item&>(log.add_item(std::move(made)));
  }

  /// The item's change, to be edited; the first time it is Change(). Undoing a block restores it, before any
  /// clean_up(), by a move assignment that must not throw.
  Change& edit(transaction& tx, item& which) {
    detail::context& attempt = attempt_of(tx);
    detail::check_writable(attempt);
    if (!attempt.extensions.is_of_this_level(which.saved_by_)) {
      which.saved_by_ = attempt.extensions.add_undo_step(
          detail::task<void>([&which, before = which.change_, earlier = which.saved_by_]() mutable {
            which.change_ = std::move(before);
            which.saved_by_ = earlier;
          }));
    }
    return which.change_ ? *which.change_ : which.change_.emplace();
  }

 private:
  /// Tries to lock what the change will write. If it fails, the commit unlocks all, and tries again or gives up.
  virtual bool lock(item& /*which*/) noexcept { return true; }

  /// Whether what was seen is still so, and locked by no other. Also called when the snapshot moves, and before a
  /// sleep.
  virtual bool check(const item& /*which*/) noexcept { return true; }

  /// Makes the change, and records `time` where readers will find it.
  virtual void install(item& /*which*/, commit_time /*time*/) noexcept {}

  virtual void unlock(item& /*which*/) noexcept {}
  virtual void clean_up(item& /*which*/, bool /*committed*/) noexcept {}
};

}  // namespace estm
