#pragma once

// How a container or var holds its contents. It hands them to reclamation when it is destroyed or assigned to, since
// running transactions may have them in a log.

#include <estm/detail/attempt/group_state.hpp>
#include <estm/detail/attempt/thread_state.hpp>
#include <estm/detail/object/storage.hpp>
#include <estm/exceptions.hpp>

#include <bit>
#include <concepts>
#include <cstdint>
#include <memory>
#include <tuple>
#include <utility>

namespace estm::detail {

void check_is_being_built_or_destroyed(const void* member);
void check_builder_has(const group_state& group);
[[noreturn]] void fail_moved_from();

// A pointer that remembers whether it lies inside a composed shared object. Transactions get mutable references to such
// an object while others use it, so nothing may be moved into or out of it.
template <class T>
class seat {
 public:
  explicit seat(T* target) noexcept
      : bits_(std::bit_cast<std::uintptr_t>(target) | (this_thread.site.encloses(this) ? shared_bit : 0)) {}
  seat(const seat&) = delete;
  seat& operator=(const seat&) = delete;

  [[nodiscard]] T* get() const noexcept { return std::bit_cast<T*>(bits_ & ~shared_bit); }

  T* exchange(T* target) noexcept {
    T* const before = get();
    bits_ = std::bit_cast<std::uintptr_t>(target) | (bits_ & shared_bit);
    return before;
  }

  void check_may_change() const {
    if ((bits_ & shared_bit) != 0) check_is_being_built_or_destroyed(this);
  }

  void check_may_take(const group_state& from) const {
    check_may_change();
    if ((bits_ & shared_bit) != 0) check_builder_has(from);
  }

 private:
  static constexpr std::uintptr_t shared_bit = 1;

  std::uintptr_t bits_;
};

// Makes its contents at once. Using one that has been moved from is a usage_error.
template <class Contents>
class owner {
 public:
  template <class... Args>
  explicit owner(group_state& group, Args&&... args) : contents_(new Contents(group, std::forward<Args>(args)...)) {}
  owner(owner&& other) noexcept(false) : contents_(nullptr) { *this = std::move(other); }
  ~owner() { abandon(contents_.get()); }

  owner& operator=(owner&& other) noexcept(false) {
    check_may_take_from(other);
    Contents* const taken = other.contents_.exchange(nullptr);
    if (taken != nullptr) taken->note_move();
    abandon(contents_.exchange(taken));
    return *this;
  }

  void check_may_take_from(const owner& other) const {
    other.contents_.check_may_change();
    other.if_any() != nullptr ? contents_.check_may_take(other->group()) : contents_.check_may_change();
  }

  [[nodiscard]] Contents* if_any() const noexcept { return contents_.get(); }

  Contents& operator*() const {
    if (if_any() == nullptr) fail_moved_from();
    return *if_any();
  }
  Contents* operator->() const { return &**this; }

 private:
  void abandon(Contents* old) const noexcept {
    if (old != nullptr) old->abandon(this, Contents::frees_promptly());
  }

  seat<Contents> contents_;
};

// Something that the first thread to need it makes.
template <class T>
class lazy {
 public:
  lazy() = default;
  lazy(const lazy&) = delete;
  lazy& operator=(const lazy&) = delete;
  ~lazy() { delete if_made(); }

  // Acquire, and release below: whoever finds it sees it built.
  [[nodiscard]] T* if_made() const noexcept { return made_.load(std::memory_order_acquire); }

  // `make` returns a new one.
  template <maker_of<T*> Make>
  [[gnu::always_inline]] T& get(Make make) const {
    T* const made = if_made();
    if (made == nullptr) [[unlikely]]
      return make_first(make);
    return *made;
  }

  // For one who has it to itself, and so relaxed.
  T* exchange(T* other) noexcept {
    T* const made = if_made();
    made_.store(other, std::memory_order_relaxed);
    return made;
  }

 private:
  template <maker_of<T*> Make>
  [[gnu::noinline, gnu::cold]] T& make_first(Make make) const {
    std::unique_ptr<T> made(make());
    T* found = nullptr;
    return made_.compare_exchange_strong(found, made.get(), std::memory_order_acq_rel) ? *made.release() : *found;
  }

  mutable atomic<T*> made_{nullptr};
};

// Makes its contents on first use, so that a container never used allocates nothing. `Make` builds them from the group
// and the settings, which one that has been moved from keeps.
template <class Contents, auto Make, std::copy_constructible... Settings>
class lazy_owner {
 public:
  explicit lazy_owner(group_state& group, const Settings&... settings) : group_(&group), settings_(settings...) {}
  ~lazy_owner() { abandon(contents_.exchange(nullptr)); }

  // NOLINTNEXTLINE(performance-move-constructor-init): the source keeps its settings.
  lazy_owner(lazy_owner&& other) noexcept(false) : group_(&other.group()), settings_(std::as_const(other.settings_)) {
    check_may_take_from(other);
    take_from(other);
  }

  lazy_owner& operator=(lazy_owner&& other) noexcept(false) {
    check_may_take_from(other);
    settings_ = other.settings_;
    group_.exchange(&other.group());
    take_from(other);
    return *this;
  }

  [[gnu::always_inline]] Contents& operator*() const {
    return contents_.get(
        [this] { return std::apply([this](const Settings&... each) { return Make(group(), each...); }, settings_); });
  }
  Contents* operator->() const { return &**this; }

  [[nodiscard]] group_state& group() const noexcept { return *group_.get(); }
  [[nodiscard]] const std::tuple<Settings...>& settings() const noexcept { return settings_; }

 private:
  void check_may_take_from(const lazy_owner& other) const {
    other.group_.check_may_change();
    group_.check_may_take(other.group());
  }

  void take_from(lazy_owner& other) noexcept {
    Contents* const taken = other.contents_.exchange(nullptr);
    if (taken != nullptr) taken->note_move();
    abandon(contents_.exchange(taken));
  }

  void abandon(Contents* old) const noexcept {
    if (old != nullptr) old->abandon(this, Contents::frees_promptly());
  }

  seat<group_state> group_;
  lazy<Contents> contents_;
  [[no_unique_address]] std::tuple<Settings...> settings_;
};

}  // namespace estm::detail
