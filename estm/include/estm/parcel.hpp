#pragma once

#include <estm/concepts.hpp>
#include <estm/detail/attempt/block.hpp>

#include <compare>
#include <concepts>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace estm {

/// A copyable handle to a value that cannot be seen until it is released. It takes a move-only value through any
/// container, and survives reruns and old snapshots. The value is destroyed with the last copy, unless it was released.
template <storable T>
class parcel {
 public:
  using value_type = T;

  /// Holds nothing.
  parcel() noexcept = default;

  /// Make it outside the block, which may run again.
  template <class U = T>
    requires(!std::same_as<std::remove_cvref_t<U>, parcel> && !std::same_as<std::remove_cvref_t<U>, std::in_place_t> &&
             std::constructible_from<T, U>)
  explicit parcel(U&& value) : parcel(std::in_place, std::forward<U>(value)) {}

  template <class... Args>
    requires std::constructible_from<T, Args...>
  explicit parcel(std::in_place_t /*tag*/, Args&&... args) : box_(std::make_shared<box>()) {
    box_->value.emplace(std::forward<Args>(args)...);
  }

  // There is no move, so that a block which says std::move finds the parcel whole when it runs again.
  parcel(const parcel&) noexcept = default;
  parcel& operator=(const parcel&) noexcept = default;
  ~parcel() = default;

  /// Moves the value out; if that throws, the parcel keeps it. A second call on any copy, or one inside a block that
  /// could run again, is a usage_error.
  [[nodiscard]] T release() const {
    if (detail::may_run_again()) {
      detail::misuse("a parcel was released inside a block that may run again; return it from the block first");
    }
    // Acquire: pairs with a release() that failed.
    if (box_ == nullptr || box_->is_taken.exchange(true, std::memory_order_acquire)) {
      detail::misuse("the parcel is empty or has been released; release only the copy that you took out");
    }
    const struct finish {
      box& from;
      int exceptions = std::uncaught_exceptions();
      ~finish() {
        std::uncaught_exceptions() == exceptions ? from.value.reset()
                                                 : from.is_taken.store(false, std::memory_order_release);
      }
    } on_return{*box_};
    return std::move(*box_->value);
  }

  /// Copies of one parcel are equal. The order of others is arbitrary, and the value plays no part.
  friend bool operator==(const parcel&, const parcel&) = default;
  friend std::strong_ordering operator<=>(const parcel&, const parcel&) = default;

 private:
  friend struct std::hash<parcel>;

  struct box {
    box() noexcept {}  // Not defaulted, or a large one would be zeroed first.

    detail::atomic<bool> is_taken{false};
    std::optional<T> value;
  };

  std::shared_ptr<box> box_;
};

template <storable T>
parcel(T) -> parcel<T>;

}  // namespace estm

template <class T>
struct std::hash<estm::parcel<T>> {
  std::size_t operator()(const estm::parcel<T>& of) const noexcept { return std::hash<const void*>()(of.box_.get()); }
};
