#pragma once

// What makes a container or var an ordinary object, with a constructor and a destructor that need no transaction.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/block.hpp>
#include <estm/detail/attempt/founding.hpp>
#include <estm/detail/memory/owners.hpp>
#include <estm/shared.hpp>
#include <estm/transaction.hpp>
#include <estm/transaction_group.hpp>

#include <concepts>
#include <memory>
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
  explicit home(group_state& group) noexcept : group_(&group) {}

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

// An element that is made outside any transaction, for one to link. Like a fixture, it exists for every snapshot.
struct disposer {
  template <storable T>
  void operator()(shared<T>* object) const noexcept {
    detail::dispose(object);
  }
};

template <storable T, maker_of<T> Make>
std::unique_ptr<shared<T>, disposer> make_unlinked(const group_state& group, Make make) {
  return {storage<T>::make_object(group.id, unpooled, make), disposer()};
}

}  // namespace estm::detail
