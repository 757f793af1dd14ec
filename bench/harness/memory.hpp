#pragma once

// An application is written once, in estm's API, over a kind of memory. On `transactional` it is an ordinary estm
// program. On `single_lock` the same words compile to plain variables and std:: containers behind one lock.

#include <estm/atomically.hpp>
#include <estm/var.hpp>

#include "harness/comparison.hpp"

#include <oneapi/tbb/spin_mutex.h>

#include <concepts>
#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <type_traits>
#include <vector>

namespace bench {

class transactional {
 public:
  using transaction = estm::transaction;

  explicit transactional(const setting& how) : group_(how.protocol) {}

  auto atomically(std::invocable<transaction&> auto body) { return estm::atomically(group_, body); }
  auto read_only(std::invocable<transaction&> auto body) { return estm::read_only(group_, body); }

  estm::transaction_group& group() { return group_; }
  [[nodiscard]] std::uint64_t aborts() const { return group_.stats().aborts; }

 private:
  estm::transaction_group group_;
};

class single_lock {
 public:
  struct transaction {};

  explicit single_lock(const setting& how) : kind_(how.lock) {}

  // An exception undoes nothing.
  auto atomically(std::invocable<transaction&> auto body) {
    const std::scoped_lock held(*this);
    transaction tx;
    return body(tx);
  }
  auto read_only(std::invocable<transaction&> auto body) { return atomically(body); }

  single_lock& group() { return *this; }
  static std::uint64_t aborts() { return 0; }

  void lock() {
    if (kind_ == lock_kind::mutex) mutex_.lock();
    if (kind_ == lock_kind::spin_mutex) spin_mutex_.lock();
  }
  void unlock() {
    if (kind_ == lock_kind::mutex) mutex_.unlock();
    if (kind_ == lock_kind::spin_mutex) spin_mutex_.unlock();
  }

 private:
  // Apart, so that waiting for the lock takes no other cache line from its holder.
  alignas(128) lock_kind kind_;
  alignas(128) std::mutex mutex_;
  tbb::spin_mutex spin_mutex_;
};

template <class Memory>
concept memory = std::same_as<Memory, transactional> || std::same_as<Memory, single_lock>;

// A bare T with the members of estm::var.
template <std::copyable T>
class plain_var {
  using transaction = single_lock::transaction;

 public:
  explicit plain_var(single_lock& /*group*/, const T& value = T()) : value_(value) {}

  [[nodiscard]] T get(transaction& /*tx*/) const { return value_; }
  void set(transaction& /*tx*/, const T& value) { value_ = value; }
  [[nodiscard]] const T& openRO(transaction& /*tx*/) const { return value_; }
  T& openRW(transaction& /*tx*/) { return value_; }

 private:
  T value_;
};

template <memory Memory, class Transactional, class Plain>
using either = std::conditional_t<std::same_as<Memory, transactional>, Transactional, Plain>;

template <memory Memory, class T>
using var_in = either<Memory, estm::var<T>, plain_var<T>>;

// A sequence of vars, or of structs of them, that is filled before the threads start. An estm::var cannot be copied.
template <memory Memory, class T>
using array_in = either<Memory, std::deque<T>, std::vector<T>>;

// Compares an application on estm with the same behind a lock.
template <template <class> class App>
void compare_memories(comparison& versions, const std::string& title, const auto&... arguments) {
  versions.against_single_lock(title, version_of<App<single_lock>, single_lock>("std::", arguments...),
                               {version_of<App<transactional>, transactional>("estm", arguments...)});
}

// Whether an application reads and writes its vars, or uses test() and add() where it can.
enum class form : std::uint8_t { plain, semantic };

// Compares both forms of an application with its plain form behind a lock.
template <template <class, form> class App>
void compare_forms(comparison& versions, const std::string& title, const auto&... arguments) {
  versions.against_single_lock(
      title, version_of<App<single_lock, form::plain>, single_lock>("std::", arguments...),
      {version_of<App<transactional, form::plain>, transactional>("estm, plain", arguments...),
       version_of<App<transactional, form::semantic>, transactional>("estm, semantic", arguments...)});
}

}  // namespace bench
