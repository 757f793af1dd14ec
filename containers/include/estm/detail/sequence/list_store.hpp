#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/tally.hpp>
#include <estm/detail/sequence/node_ring.hpp>

#include <cstddef>
#include <optional>
#include <span>
#include <type_traits>

namespace estm::detail {

// A ring of nodes, and the part of its size that the ring does not count itself.
class list_store final : public orphan {
 public:
  // A place in the ring, whose cell may be the element.
  class position : public node_ring::position {
   public:
    position() = default;
    // NOLINTNEXTLINE(google-explicit-constructor): it is the same place.
    position(const node_ring::position& at) noexcept : node_ring::position(at) {}

    template <class Cell>
    [[nodiscard]] const std::byte* read(context& attempt) const {
      return read_cell<Cell>(attempt);
    }

    template <class Cell>
    [[nodiscard]] std::byte* open(context& attempt) const {
      return open_cell<Cell>(attempt);
    }
  };

  // With no disposer, the cells are the elements.
  template <class Cell>
  list_store(group_state& group, std::type_identity<Cell> cells, element_disposer dispose_element)
      : orphan(group), ring_(group, cells), dispose_element_(dispose_element) {}
  ~list_store() override {
    if (dispose_element_ != nullptr) ring_.dispose_elements(group(), dispose_element_);
  }

  // The pools' allocator adds no header, which counts when lists are nested by the million.
  static void* operator new(std::size_t /*size*/) { return unpooled.allocate_for<list_store>(); }
  static void operator delete(void* block) noexcept { unpooled.free_for<list_store>(block); }

  static constexpr bool frees_promptly() { return true; }
  [[nodiscard]] const void* subject() const noexcept { return &ring_; }

  [[nodiscard]] position begin(context& attempt) const { return ring_.begin(attempt); }
  [[nodiscard]] position end(context& attempt) const {
    check_group(use(attempt), ring_.any_object());
    return ring_.end();
  }

  [[nodiscard]] std::optional<position> first(context& attempt) const { return unless_end(begin(attempt)); }
  [[nodiscard]] std::optional<position> last(context& attempt) const {
    position at = end(attempt);
    at.previous(attempt);
    return unless_end(at);
  }

  [[nodiscard]] std::size_t size(context& attempt) const {
    return ring_.growth_at_ends(use(attempt)) + rest_of_size().total(attempt);
  }
  [[nodiscard]] bool empty(context& attempt) const { return ring_.empty(use(attempt)); }

  [[nodiscard]] auto look_at_size(context& attempt) const {
    return [ends = ring_.look_at_growth(use(attempt)), rest = rest_of_size().look(attempt)](observer& committed) {
      return ends(committed) + rest(committed);
    };
  }

  // Each of these does all or nothing, and the first two return the new cell.
  std::byte* append(context& attempt, const void* cell) { return ring_.push<node_ring::backwards>(use(attempt), cell); }
  std::byte* prepend(context& attempt, const void* cell) { return ring_.push<node_ring::forwards>(use(attempt), cell); }
  void erase_first(context& attempt, position first) { ring_.pop<node_ring::forwards>(attempt, first); }
  void erase_last(context& attempt, position last) { ring_.pop<node_ring::backwards>(attempt, last); }

  // These may throw half-way, so their callers hold a savepoint.
  position insert(context& attempt, position at, std::span<const std::byte> cells);
  position erase(context& attempt, position first, position last);
  void found(context& attempt, std::span<const std::byte> cells) { insert(attempt, end(attempt), cells); }
  void reorder(context& attempt, std::span<const node_ring::position> order) { ring_.reorder(use(attempt), order); }

  // Moves `count` elements, from `first` up to `last`, out of `from` to before `at`.
  void splice(context& attempt, position at, list_store& from, position first, position last, std::size_t count);

  void swap(context& attempt, list_store& other);

 private:
  context& use(context& attempt) const noexcept { return about(attempt, subject()); }

  [[nodiscard]] tally& rest_of_size() const {
    return size_.get([this] { return new tally(group()); });
  }

  [[nodiscard]] std::optional<position> unless_end(position at) const noexcept {
    return at != ring_.end() ? std::optional(at) : std::nullopt;
  }

  node_ring ring_;
  element_disposer dispose_element_;
  lazy<tally> size_;  // Many lists are only ever pushed to and walked.
};

}  // namespace estm::detail
