#pragma once

// What makes a container or var an ordinary object, with a constructor and a destructor that need no transaction.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/block.hpp>
#include <estm/detail/attempt/founding.hpp>
#include <estm/shared.hpp>
#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>

#include <concepts>
#include <memory>
#include <tuple>
#include <utility>

namespace estm::detail {

// Where a container or var is made: in a group, or in a running transaction. With neither named, that is the
// transaction building the composed object that it is part of, or else the default group.
class home {
 public:
  home() : tx_(this_thread.builder), group_(tx_ != nullptr ? &context_of(*tx_).group : &ready_default_state()) {}
  // NOLINTBEGIN(google-explicit-constructor): one constructor of a container so takes a group or a transaction.
  home(transaction_group& group) noexcept : group_(&state_of(group)) {}
  home(transaction& tx) : tx_(&tx), group_(&context_of(tx).group) {}
  // NOLINTEND(google-explicit-constructor)

  [[nodiscard]] group_state& group() const noexcept { return *group_; }

  // Runs `body` in the transaction, or in one of the group.
  template <transaction_body Body>
  void run(Body body) const {
    if (tx_ != nullptr) {
      body(*tx_);
    } else {
      detail::run_block(*group_, attempt_kind::optimistic, body);
    }
  }

  // Gives a container its first elements: see found(). They are the work of the transaction only if one was named.
  template <transaction_body Make, std::invocable<transaction&, result_of<Make>&, bool> Link>
  void fill(Make make, Link link) const {
    run([&](transaction& tx) {
      result_of<Make> made;
      const auto make_all = [&] { made = make(tx); };
      const auto link_all = [&](bool stands_apart) { link(tx, made, stands_apart); };
      if (tx_ == nullptr || tx_ == this_thread.builder) return detail::found(context_of(tx), make_all, link_all);
      all_or_nothing(context_of(tx), [&] { make_all(), link_all(false); });
    });
  }

  // Makes a var's composed value. As a part of another value it shares that one's fate, since a var frees no handles.
  template <transaction_body Make>
  void build(Make make) const {
    if (tx_ != nullptr) return make(*tx_);
    run([&](transaction& tx) { detail::found(context_of(tx), [&] { make(tx); }); });
  }

 private:
  transaction* tx_ = nullptr;
  group_state* group_;
};

// Frees an element of a container that no transaction can reach.
template <storable T>
void dispose_element(group_state& group, shared<T>* element) noexcept {
  if constexpr (destroys_its_parts<changing_type<T>>) {
    auto body = [&](transaction& tx) { element->destroy(tx); };
    detail::run_block(group, attempt_kind::optimistic, body);
  } else {
    detail::dispose(element);
  }
}

// A shared object that exists, for every snapshot, from the construction of its orphan to the destruction.
template <storable T, layout Layout = layout::usual>
class fixture {
 public:
  template <std::invocable Make>
  fixture(const group_state& group, Make make)
      : object_(storage<T>::template make_object<Layout>(group.id, unpooled, make)) {}
  explicit fixture(const group_state& group) : fixture(group, [] { return T(); }) {}
  fixture(const fixture&) = delete;
  fixture& operator=(const fixture&) = delete;
  ~fixture() { detail::dispose(object_); }

  shared<T>& operator*() const noexcept { return *object_; }
  [[nodiscard]] shared<T>* get() const noexcept { return object_; }

  // For the constructor and destructor of the orphan, when no transaction can reach the object.
  [[nodiscard]] T& unshared() const noexcept { return detail::unshared_value(*object_); }

 private:
  shared<T>* object_;
};

// Like unique_ptr, but its destructor hands the contents to reclamation: running transactions may have them in a log.
template <class Contents>
class owner {
 public:
  template <class... Args>
  explicit owner(group_state& group, Args&&... args) : contents_(new Contents(group, std::forward<Args>(args)...)) {}
  owner(const owner&) = delete;
  owner& operator=(const owner&) = delete;
  ~owner() { contents_->abandon(this, Contents::frees_promptly()); }

  Contents* operator->() const noexcept { return contents_; }
  Contents& operator*() const noexcept { return *contents_; }

 private:
  Contents* contents_;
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

  // For a destructor. Relaxed: no other thread can be using it.
  [[nodiscard]] T* release() noexcept {
    T* const made = if_made();
    made_.store(nullptr, std::memory_order_relaxed);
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

// An owner that makes its contents on first use, so that a container never used allocates nothing. `Make` builds them
// from the group and the settings.
template <class Contents, auto Make, std::copy_constructible... Settings>
class lazy_owner {
 public:
  explicit lazy_owner(group_state& group, const Settings&... settings) : group_(&group), settings_(settings...) {}
  lazy_owner(const lazy_owner&) = delete;
  lazy_owner& operator=(const lazy_owner&) = delete;
  ~lazy_owner() {
    if (Contents* made = contents_.release()) made->abandon(this, Contents::frees_promptly());
  }

  [[gnu::always_inline]] Contents& operator*() const {
    return contents_.get([this] { return std::apply(Make, std::tuple_cat(std::tie(*group_), settings_)); });
  }
  Contents* operator->() const { return &**this; }

  [[nodiscard]] const std::tuple<Settings...>& settings() const noexcept { return settings_; }

 private:
  group_state* group_;
  lazy<Contents> contents_;
  [[no_unique_address]] std::tuple<Settings...> settings_;
};

}  // namespace estm::detail
