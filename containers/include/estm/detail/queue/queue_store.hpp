#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/iterators/cell.hpp>

#include <cstddef>
#include <optional>
#include <type_traits>

namespace estm::detail {

// What a queue_store is made of. They change too often for slots to pay.

struct queue_link {
  handle* chunk = nullptr;
  shared<queue_link>* next = nullptr;  // Set by the commit that fills the chunk.
};

struct queue_head {
  shared<queue_link>* link = nullptr;
  handle* chunk = nullptr;
  std::size_t popped = 0;
};

struct queue_tail {
  shared<queue_link>* link = nullptr;
  handle* chunk = nullptr;          // It has room.
  handle* full_chunk = nullptr;     // The one before, which is gone once the head has passed it.
  std::size_t pushed_before = 0;    // Into earlier chunks.
  std::size_t popped_at_least = 0;  // Lets most pushes find room without a look at the other end's cache line.
};

}  // namespace estm::detail

template <>
struct estm::tm_traits<estm::detail::queue_link> {
  static constexpr std::size_t slot_count = 0;
};

template <>
struct estm::tm_traits<estm::detail::queue_head> {
  static constexpr std::size_t slot_count = 0;
};

namespace estm::detail {

// A chain of chunks that are only appended to. A cell is present once it has been pushed, and stays so.
//
// A push reads nothing, and waits in the attempt's *backlog* for the commit, which writes the last chunk. A pop writes
// the head and reads one cell. It takes from the backlog only if that cell is absent.
class queue_store final : public orphan {
  class pushing;  // NOLINT(cppcoreguidelines-virtual-class-destructor): it is final.

 public:
  // A committed cell that the attempt has read, or one in its backlog.
  class position {
   public:
    position() = default;
    explicit operator bool() const noexcept { return cell_ != nullptr; }

    template <class Cell>
    [[nodiscard]] const std::byte* read(context& /*attempt*/) const noexcept {
      return cell_;
    }

    template <class Cell>
    [[nodiscard]] std::byte* open(context& attempt) const {
      if (chunk_ == nullptr) return open_in_backlog(attempt, sizeof(Cell));
      const touched_parts opened = open_parts(attempt, *chunk_, type_with_parts<chunk_of<Cell>>, parts_from(part_));
      return part_array(*chunk_, opened.shown).at(part_);
    }

   private:
    friend class queue_store;
    position(std::byte* cell, handle* chunk, std::size_t part) noexcept : cell_(cell), chunk_(chunk), part_(part) {}

    explicit position(pushing& own) noexcept;

    std::byte* open_in_backlog(context& attempt, std::size_t size) const;

    std::byte* cell_ = nullptr;
    handle* chunk_ = nullptr;
    std::size_t part_ = 0;
    pushing* own_ = nullptr;
  };

  // With no disposer, the cells are the elements.
  template <class Cell>
  queue_store(group_state& group, std::type_identity<Cell> /*cells*/, element_disposer dispose_element,
              std::size_t most)
      : queue_store(group, type_with_parts<chunk_of<Cell>>, dispose_element, most) {}
  ~queue_store() override;

  static constexpr bool frees_promptly() { return true; }

  // These are false if the queue is empty.
  [[nodiscard]] position first(context& attempt, if_empty then = if_empty::go_on) const;
  [[nodiscard]] position last(context& attempt) const;

  [[nodiscard]] std::size_t size(context& attempt) const;

  // A looker for the size.
  struct size_sight {
    std::size_t operator()(observer& committed) const;
    [[nodiscard]] std::size_t popped(observer& committed) const;

    const queue_store* queue;
    std::size_t own_pushes;
    std::optional<std::size_t> own_popped;  // If the attempt has written the head.
  };

  [[nodiscard]] size_sight look_at_size(context& attempt) const noexcept;

  // Depends on the answer alone.
  [[nodiscard]] bool holds_at_most(context& attempt, std::size_t limit) const;

  // For a push of one element that will retry unless there is room.
  [[nodiscard]] bool has_room_or_await(context& attempt) const;

  // These do all or nothing. pop() is given what first() found.
  template <class Cell>
  void push(context& attempt, const Cell& cell) {
    push_kept(attempt, (drafts::make_array<Cell>(attempt, 1).front() = cell).bytes.data());
  }
  void pop(context& attempt, const position& first);

  const std::size_t capacity;
  fixture<bool> closed;

 private:
  // NOLINTBEGIN(cppcoreguidelines-virtual-class-destructor): they are final.
  class overwriting;
  class taking_back;
  // NOLINTEND(cppcoreguidelines-virtual-class-destructor)
  struct backlog;
  struct size_limit;

  queue_store(group_state& group, const parts_type& chunks, element_disposer dispose_element, std::size_t most);

  [[nodiscard]] backlog* backlog_if_any(context& attempt) const noexcept;
  [[nodiscard]] std::size_t backlog_size(context& attempt) const noexcept;
  [[nodiscard]] bool is_untouched(context& attempt) const noexcept;
  [[nodiscard]] std::size_t part_of(std::size_t count) const noexcept { return count & (type_->part_count - 1); }
  [[nodiscard]] std::size_t read_pushed(context& attempt) const;
  [[nodiscard]] position first_slowly(context& attempt, if_empty then) const;
  [[nodiscard]] bool awaits_push(context& attempt) const;

  void push_kept(context& attempt, std::byte* cell);
  void leave_chunk(context& attempt);
  void write_out(context& attempt, const backlog& own);
  handle& add_chunk(context& attempt);

  const parts_type* type_;
  element_disposer dispose_element_;
  fixture<queue_head> head_;
  fixture<queue_tail> tail_;
};

}  // namespace estm::detail
