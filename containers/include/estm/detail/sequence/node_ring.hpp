#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/iterators/cell.hpp>

#include <array>
#include <cstddef>
#include <optional>
#include <span>

namespace estm::detail {

// A ring of nodes through one sentinel. A node is an object whose parts are words: its two links, and then a cell. So
// work on one side of it conflicts neither with work on the other nor with work on its element.
//
// For each end, the sentinel also counts what push() and pop() have added there. They write it anyway.
class node_ring {
  static constexpr std::size_t word = sizeof(handle*);

  template <class Cell>
  struct node_form {
    static constexpr std::size_t first_word = std::max<std::size_t>(2, alignof(Cell) / word);
    static constexpr std::size_t words = round_up(sizeof(Cell), word) / word;
    static constexpr part_mask cell_parts = parts_from(first_word, words);
    using node = parted<word, first_word + words, alignof(Cell), 1>;
  };

 public:
  // The numbers of the links, and of the ends that the sentinel's lead to.
  enum way : std::uint8_t { forwards, backwards };

  class position {
   public:
    position() = default;

    // For a ring of pointers, which never change.
    [[nodiscard]] void* element_or_null() const noexcept {
      const part_array parts = newest_parts(*node_);
      return is_sentinel(parts) ? nullptr : pointer_in(parts.at(node_form<pointer_cell>::first_word));
    }
    [[nodiscard]] void* element(context& /*attempt*/) const { return check_not_end(element_or_null()); }
    [[nodiscard]] const void* subject() const noexcept { return ring_; }

    void next(context& attempt) {
      const part_array parts(*node_, read_alone(attempt, *node_, parts_from(forwards)));
      if (is_sentinel(parts)) fail_at_end();
      node_ = link(parts, forwards);
    }

    void previous(context& attempt) { node_ = follow(attempt, node_, backwards); }

    friend bool operator==(const position& a, const position& b) noexcept { return a.node_ == b.node_; }

   protected:
    template <class Cell>
    [[nodiscard]] const std::byte* read_cell(context& attempt) const {
      const part_array parts(*node_, read_alone(attempt, *node_, node_form<Cell>::cell_parts));
      if (is_sentinel(parts)) fail_at_end();
      return parts.at(0) + (node_form<Cell>::first_word * word);
    }

    template <class Cell>
    [[nodiscard]] std::byte* open_cell(context& attempt) const {
      using form = node_form<Cell>;
      if (is_sentinel(newest_parts(*node_))) fail_at_end();
      version* const copy = open_parts(attempt, *node_, type_with_parts<typename form::node>, form::cell_parts).shown;
      return storage<typename form::node>::value(copy).bytes.data() + (form::first_word * word);
    }

   private:
    friend class node_ring;
    position(const node_ring* ring, handle* at) noexcept : ring_(ring), node_(at) {}

    const void* ring_ = nullptr;  // Only a label: a splice leaves it behind.
    handle* node_ = nullptr;
  };

  template <class Cell>
  node_ring(group_state& group, std::type_identity<Cell> /*cells*/) : node_ring(group, form_of<Cell>) {}
  node_ring(const node_ring&) = delete;
  node_ring& operator=(const node_ring&) = delete;
  ~node_ring();

  // For the destructor of one whose cells point to elements.
  void dispose_elements(group_state& group, element_disposer dispose_element) const noexcept;

  [[nodiscard]] position begin(context& attempt) const {
    return {this, follow(about(attempt, this), sentinel_, forwards)};
  }
  [[nodiscard]] position end() const noexcept { return {this, sentinel_}; }
  [[nodiscard]] const handle& any_object() const noexcept { return *sentinel_; }
  [[nodiscard]] std::size_t cell_size() const noexcept { return form_->cell_size; }

  // Depends on the answer alone.
  [[nodiscard]] bool empty(context& attempt) const;

  // These do all or nothing. The first returns the new cell, and the second is given the node at that end.
  template <way End>
  [[gnu::flatten]] std::byte* push(context& attempt, const void* cell);
  template <way End>
  [[gnu::flatten]] void pop(context& attempt, position at);

  // The pushes less the pops, which may wrap around.
  [[nodiscard]] std::size_t growth_at_ends(context& attempt) const;

  // A looker for that. The attempt has read the counts that it has opened.
  struct growth_sight {
    std::size_t operator()(observer& committed) const;

    const handle* ends;
    std::array<std::optional<std::size_t>, 2> own;
  };

  [[nodiscard]] growth_sight look_at_growth(context& attempt) const;

  // These may throw half-way, so their callers hold a savepoint.
  position insert(context& attempt, position at, std::span<const std::byte> cells);
  std::size_t erase(context& attempt, position first, position last);

  // Moves the nodes from `first` up to `last`, of any ring of such cells, to before `at`.
  void splice(context& attempt, position at, position first, position last);

  // Links the nodes, which are all of the ring's, in this order.
  void reorder(context& attempt, std::span<const position> order);

 private:
  struct form {
    const parts_type* type;
    std::size_t first_word;
    std::size_t cell_size;
  };

  template <class Cell>
  static constexpr form form_of{&type_with_parts<typename node_form<Cell>::node>, node_form<Cell>::first_word,
                                sizeof(Cell)};

  // Every other node has the third part.
  static constexpr std::size_t first_count = 3;
  static constexpr part_mask sentinel_parts = parts_from(forwards, 2) | parts_from(first_count, 2);
  using sentinel = parted<word, first_count + 2, word, 0>;

  node_ring(group_state& group, const form& nodes);

  static bool is_sentinel(const part_array& parts) noexcept { return parts.present() == sentinel_parts; }
  static handle*& link(const part_array& parts, way which) noexcept {
    return std::bit_cast<handle**>(parts.at(0))[which];
  }

  static handle* follow(context& attempt, handle* from, way which) {
    return link({*from, read_alone(attempt, *from, parts_from(which))}, which);
  }

  static way opposite(way which) noexcept { return which == forwards ? backwards : forwards; }
  static std::size_t& count(const part_array& ends, way end) noexcept {
    return *std::bit_cast<std::size_t*>(ends.at(first_count + end));
  }

  part_array open_end(context& attempt, way end) const;
  handle*& open_link(context& attempt, handle* from, way which) const;
  handle* make_node(context& attempt, const void* cell) const;
  void join(context& attempt, handle* left, handle* right) const;

  const form* form_;
  handle* sentinel_;  // Owned.
};

}  // namespace estm::detail
