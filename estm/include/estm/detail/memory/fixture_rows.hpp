#pragma once

#include <estm/detail/attempt/access.hpp>
#include <estm/detail/attempt/group_state.hpp>
#include <estm/shared.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <memory>
#include <new>

namespace estm::detail {

// Fixtures whose handles lie side by side, in rows of 1, 1, 2, 4 and so on. They are added in order, one at a time, and
// never move. Whoever adds one tells the others of it through a commit, which also orders their reads of the rows.
template <std::default_initializable T, std::size_t Rows>
class fixture_rows {
 public:
  fixture_rows() = default;
  fixture_rows(const fixture_rows&) = delete;
  fixture_rows& operator=(const fixture_rows&) = delete;
  ~fixture_rows() {
    for (std::size_t number = 0; number != count_; ++number) {
      handle& each = handles::of(numbered(number));
      storage<T>::drop_version(&each, each.load().get(), unpooled);
    }
  }

  [[nodiscard]] shared<T>& at(std::size_t row, std::size_t offset) const noexcept {
    return *std::launder(std::bit_cast<shared<T>*>(&rows_[row][offset]));
  }

  // Any thread may call it.
  void extend_to(const group_state& group, std::size_t count) {
    extending_.lock();
    const struct unlocker {
      spin_flag& held;
      ~unlocker() { held.unlock(); }
    } on_exit{extending_};
    for (; count_ < count; ++count_) {
      auto& row = rows_[static_cast<std::size_t>(std::bit_width(count_))];
      // Left unset, so that its pages are touched as they are needed.
      if (row == nullptr) row = std::make_unique_for_overwrite<room[]>(std::max<std::size_t>(count_, 1));
      storage<T>::make_object_at(&row[count_ - std::bit_floor(count_)], group.id, [] { return T(); });
    }
  }

  // For when no transaction can reach them.
  template <std::invocable<const T&> Action>
  void for_each(Action act) const {
    for (std::size_t number = 0; number != count_; ++number) act(newest(numbered(number)));
  }

 private:
  struct room {
    alignas(handle) std::array<std::byte, sizeof(handle)> bytes;
  };

  [[nodiscard]] shared<T>& numbered(std::size_t number) const noexcept {
    return at(static_cast<std::size_t>(std::bit_width(number)), number - std::bit_floor(number));
  }

  std::array<std::unique_ptr<room[]>, Rows> rows_;
  std::size_t count_ = 0;
  spin_flag extending_;
};

}  // namespace estm::detail
