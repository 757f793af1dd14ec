#pragma once

// What the fronts of all containers share.

#include <estm/concepts.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/iterators/raw_iterator.hpp>
#include <estm/read_iterator.hpp>
#include <estm/shared.hpp>
#include <estm/tx_wrapper.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <tuple>
#include <type_traits>
#include <utility>

namespace estm::detail {

// Frees an element for a structure that does not know its type.
using element_disposer = void (*)(group_state&, void*) noexcept;

template <storable T>
void dispose_untyped(group_state& group, void* element) noexcept {
  detail::dispose_element(group, static_cast<shared<T>*>(element));
}

// What the caller of a queue does if it finds no element.
enum class if_empty : std::uint8_t { go_on, retry };

// Null if a sequence's cells are the elements.
template <storable T>
constexpr element_disposer disposer_of_cells() noexcept {
  if constexpr (plain<T>) {
    return nullptr;
  } else {
    return &dispose_untyped<T>;
  }
}

// For a change to one element and then one call of a store, which does all or nothing. `Quiet` says that the first runs
// no user code and writes no shared object, so that there is nothing to undo.
template <bool Quiet, std::invocable<context&> Change>
decltype(auto) in_one_step(context& attempt, Change change) {
  if constexpr (Quiet) {
    return change(attempt);
  } else {
    return all_or_nothing(attempt, [&]() -> decltype(auto) { return change(attempt); });
  }
}

template <storable T, class... Args>
inline constexpr bool is_made_quietly = plain<T> && std::is_trivially_constructible_v<T, Args...>;

[[noreturn]] inline void fail_at_end() {
  misuse("end() was dereferenced, incremented or erased; compare an iterator with end() first");
}

inline void* check_not_end(void* element) {
  if (element == nullptr) fail_at_end();
  return element;
}

[[noreturn]] inline void fail_not_a_position() {
  misuse("the iterator is not a position in this vector or deque; take a new one from it");
}

[[noreturn]] inline void fail_empty() { misuse("front, back, top or pop on an empty sequence; check empty() first"); }

[[noreturn]] inline void fail_before_begin() {
  misuse("begin() was decremented; compare an iterator with begin() first");
}

template <storable T>
shared<T>& existing(void* element) {
  if (element == nullptr) fail_empty();
  return *static_cast<shared<T>*>(element);
}

[[noreturn]] inline void fail_foreign_iterator() {
  misuse("the iterator's element is not in this container; take a new iterator from the container that holds it");
}

// Returns `found`. An iterator's element may be missing only if it came from a commit that the attempt cannot see, and
// reading it then dooms the attempt.
inline bool check_found(context& attempt, const void* element, bool found) {
  if (found) [[likely]] {
    return true;
  }
  if (!is_created(attempt, as_handle(element))) std::ignore = read_committed(attempt, as_handle(element));
  if (!is_doomed(attempt)) fail_foreign_iterator();
  return false;
}

// A container's structure behind one transactional pointer, so that a swap takes constant time and iterators follow
// their elements.
template <class Body>
class swappable : public orphan {
 public:
  template <class... Args>
  explicit swappable(group_state& group, Args&&... args) : orphan(group), body_(group) {
    subject_ = body_.unshared() = new Body(group, std::forward<Args>(args)...);
  }
  [[gnu::noinline]] ~swappable() override { delete body_.unshared(); }

  static constexpr bool frees_promptly() { return true; }

  [[nodiscard]] Body& body(context& attempt) const { return *detail::read(about(attempt, subject_), *body_); }

  // For the container's constructor.
  [[nodiscard]] Body& unshared_body() const noexcept { return *body_.unshared(); }

  // A name goes with the contents through a swap, as iterators do.
  [[nodiscard]] const void* subject() const noexcept { return subject_; }

  void swap(context& attempt, swappable& other) {
    all_or_nothing(attempt, [&] { std::swap(detail::open(attempt, *body_), detail::open(attempt, *other.body_)); });
  }

 private:
  fixture<Body*> body_;
  const void* subject_;
};

// The base of every container, which is `Self`.
template <class Self, class ReadingView, class WritingView>
class container : public composed_base {
 public:
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;

  /// A view with the const members of the std:: container.
  [[nodiscard]] ReadingView ro(transaction& tx) const noexcept {
    must_order_keys<Self>();
    return {tx, self()};
  }

  /// A view with all the members of the std:: container.
  [[nodiscard]] WritingView rw(transaction& tx) noexcept {
    must_order_keys<Self>();
    return {tx, self()};
  }

  [[nodiscard]] auto cbegin(transaction& tx) const { return self().begin(tx); }
  [[nodiscard]] auto cend(transaction& tx) const { return self().end(tx); }

  [[nodiscard]] static constexpr size_type max_size() noexcept {
    return std::numeric_limits<difference_type>::max() / cache_line;
  }

  static auto ro() ESTM_DETAIL_NEEDS_TX;
  static auto rw() ESTM_DETAIL_NEEDS_TX;
  static auto cbegin() ESTM_DETAIL_NEEDS_TX;
  static auto cend() ESTM_DETAIL_NEEDS_TX;

 protected:
  [[nodiscard]] Self& self() noexcept { return static_cast<Self&>(*this); }
  [[nodiscard]] const Self& self() const noexcept { return static_cast<const Self&>(*this); }
};

// The base of those that have erase.
template <class Self, class ReadingView, class WritingView>
class resizable_container : public container<Self, ReadingView, WritingView> {
  using base = container<Self, ReadingView, WritingView>;

 public:
  using base::cbegin;
  using base::cend;
  using typename base::size_type;

  /// Erases every element. Linear.
  void clear(transaction& tx) { self().erase(tx, cbegin(tx), cend(tx)); }

  /// The thesis's way to free the contents. It is clear(); the destructor needs no help.
  void destroy(transaction& tx) { clear(tx); }

  static auto clear() ESTM_DETAIL_NEEDS_TX;

 protected:
  using base::self;

  // erase_if for a container in which erasing an element moves no other.
  template <class Predicate>
  size_type erase_values_if(transaction& tx, Predicate unwanted) {
    return all_or_nothing(context_of(tx), [&] {
      size_type erased = 0;
      for (auto it = cbegin(tx), last = cend(tx); it != last;) {
        if (unwanted(it.deref(tx))) {
          it = self().erase(tx, it);
          ++erased;
        } else {
          it.preincrement(tx);
        }
      }
      return erased;
    });
  }
};

}  // namespace estm::detail
