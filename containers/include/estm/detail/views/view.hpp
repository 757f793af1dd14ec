#pragma once

// What the views of all containers share. A view is two pointers, and forwards to the container's members.

#include <estm/read_iterator.hpp>
#include <estm/transaction.hpp>
#include <estm/tx_wrapper.hpp>
#include <estm/write_iterator.hpp>

#include <algorithm>
#include <compare>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <span>  // It has the concepts of <ranges> that are used here, and compiles much sooner.
#include <type_traits>
#include <utility>

namespace estm::detail {

// Orders by <=> where there is one, and otherwise by <, as the std:: containers do.
struct synthesized_order {
  template <class T>
    requires std::three_way_comparable<T> || requires(const T& a) { a < a; }
  auto operator()(const T& a, const T& b) const {
    if constexpr (std::three_way_comparable<T>) {
      return a <=> b;
    } else {
      if (a < b) return std::weak_ordering::less;
      return b < a ? std::weak_ordering::greater : std::weak_ordering::equivalent;
    }
  }
};

// A user's function gets elements as an RO view hands them out.
template <class F, class T>
concept element_predicate = std::predicate<F&, wrapped<const T>>;

template <class F, class T>
concept element_relation = std::predicate<F&, wrapped<const T>, wrapped<const T>>;

template <class Container>
concept reversible = bidirectional<typename Container::const_iterator>;

template <class Container>
concept resizable = requires(Container& container, transaction& tx) { container.clear(tx); };

struct any_view {};

template <class Container>
class reading_view : public any_view {
 public:
  using container_type = Container;
  using value_type = typename Container::value_type;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using const_iterator = read_iterator<typename Container::const_iterator>;
  using const_reverse_iterator = std::reverse_iterator<const_iterator>;
  using const_reference = handed_out<const value_type>;
  using const_pointer = typename const_iterator::pointer;
  using iterator = const_iterator;
  using reverse_iterator = const_reverse_iterator;
  using reference = const_reference;
  using pointer = const_pointer;

  reading_view(transaction& tx, const Container& container) noexcept : tx_(tx), container_(&container) {}

  [[nodiscard]] const_iterator begin() const { return bind(target().begin(tx())); }
  [[nodiscard]] const_iterator end() const { return bind(target().end(tx())); }
  [[nodiscard]] const_iterator cbegin() const { return begin(); }
  [[nodiscard]] const_iterator cend() const { return end(); }
  [[nodiscard]] const_reverse_iterator rbegin() const
    requires reversible<Container>
  {
    return const_reverse_iterator(end());
  }
  [[nodiscard]] const_reverse_iterator rend() const
    requires reversible<Container>
  {
    return const_reverse_iterator(begin());
  }
  [[nodiscard]] const_reverse_iterator crbegin() const
    requires reversible<Container>
  {
    return rbegin();
  }
  [[nodiscard]] const_reverse_iterator crend() const
    requires reversible<Container>
  {
    return rend();
  }

  [[nodiscard]] bool empty() const { return target().empty(tx()); }
  [[nodiscard]] size_type size() const { return target().size(tx()); }
  [[nodiscard]] size_type max_size() const noexcept { return Container::max_size(); }

  template <std::predicate<const size_type&> Condition>
  [[nodiscard]] bool test_size(Condition condition) const {
    return target().test_size(tx(), std::move(condition));
  }

  friend bool operator==(const reading_view& a, const reading_view& b) {
    if (a.size() != b.size()) return false;
    if constexpr (reversible<Container>) {
      return std::equal(a.begin(), a.end(), b.begin());
    } else {
      return std::all_of(a.begin(), a.end(), [&](const auto& each) { return b.has_equal(each); });
    }
  }

  template <std::same_as<Container> Same = Container>
    requires reversible<Same> && std::invocable<synthesized_order, wrapped<const typename Same::value_type>,
                                                wrapped<const typename Same::value_type>>
  friend auto operator<=>(const reading_view& a, const reading_view& b) {
    return std::lexicographical_compare_three_way(a.begin(), a.end(), b.begin(), b.end(), synthesized_order{});
  }

  friend transaction& transaction_of(const reading_view& view) { return view.tx(); }

 protected:
  [[nodiscard]] transaction& tx() const { return *tx_; }
  [[nodiscard]] const Container& target() const noexcept { return *container_; }

  // Turns what a member of the container returns into what the view's returns.
  template <transactional_iterator Raw>
  [[nodiscard]] bound_iterator<Raw> bind(const Raw& raw) const noexcept {
    return {tx_, raw};
  }

  template <transactional_iterator Raw>
  [[nodiscard]] std::pair<bound_iterator<Raw>, bool> bind(const std::pair<Raw, bool>& result) const noexcept {
    return {bind(result.first), result.second};
  }

  template <transactional_iterator Raw>
  [[nodiscard]] auto bind(const std::pair<Raw, Raw>& range) const noexcept {
    return std::pair(bind(range.first), bind(range.second));
  }

 private:
  // For the unordered containers, whose order says nothing.
  template <class Element>
  [[nodiscard]] bool has_equal(const Element& element) const {
    const auto found = [&] {
      if constexpr (requires { typename Container::mapped_type; }) {
        return bind(target().find(tx(), element.first));
      } else {
        return bind(target().find(tx(), element));
      }
    }();
    return found != end() && *found == element;
  }

  binding tx_;
  const Container* container_;
};

// Adds to an RO view what every RW view has. As with a std:: container, a const one only reads.
template <class ReadingView>
class writing_view_of : public ReadingView {
 public:
  using is_writing_view = void;
  using typename ReadingView::const_iterator;
  using typename ReadingView::container_type;
  using typename ReadingView::value_type;
  using iterator = write_iterator<typename container_type::iterator>;
  using reverse_iterator = std::reverse_iterator<iterator>;
  using reference = handed_out<value_type>;
  using pointer =
      std::conditional_t<std::is_reference_v<reference>, std::add_pointer_t<reference>, typename iterator::pointer>;

  writing_view_of(transaction& tx, container_type& container) noexcept : ReadingView(tx, container) {}
  writing_view_of(const writing_view_of&) = default;
  ~writing_view_of() = default;

  /// Copies the contents: a view that writes stands for its container.
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): assign() builds the new elements before it erases the old.
  writing_view_of& operator=(const writing_view_of& other) {
    copy_from(other);
    return *this;
  }

  using ReadingView::begin;
  using ReadingView::end;
  using ReadingView::rbegin;
  using ReadingView::rend;

  [[nodiscard]] iterator begin() { return this->bind(target().begin(this->tx())); }
  [[nodiscard]] iterator end() { return this->bind(target().end(this->tx())); }
  [[nodiscard]] reverse_iterator rbegin()
    requires reversible<container_type>
  {
    return reverse_iterator(end());
  }
  [[nodiscard]] reverse_iterator rend()
    requires reversible<container_type>
  {
    return reverse_iterator(begin());
  }

  void clear()
    requires resizable<container_type>
  {
    target().clear(this->tx());
  }
  void swap(const writing_view_of& other) { target().swap(this->tx(), other.target()); }

  iterator erase(const_iterator at)
    requires resizable<container_type>
  {
    return this->bind(target().erase(this->tx(), at.base()));
  }
  // Or a key that converts from anything would be as good a match.
  template <std::same_as<iterator> It>
    requires resizable<container_type>
  iterator erase(It at) {
    return erase(const_iterator(at));
  }
  iterator erase(const_iterator first, const_iterator last)
    requires resizable<container_type>
  {
    return this->bind(target().erase(this->tx(), first.base(), last.base()));
  }

  friend container_type& container_of(const writing_view_of& view) noexcept { return view.target(); }

 protected:
  [[nodiscard]] container_type& target() const noexcept {
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the constructor took a mutable one.
    return const_cast<container_type&>(ReadingView::target());
  }

  // Hands out the element that `insert` gives. Doing so may allocate, and the insertion must not outlast that failing.
  template <std::invocable Insert>
  decltype(auto) hand_out_new(Insert insert) const {
    transaction& tx = this->tx();
    const auto both = [&]() -> decltype(auto) { return detail::hand_out(tx, insert()); };
    if constexpr (has_lasting_view<std::remove_reference_t<std::invoke_result_t<Insert&>>>) {
      return all_or_nothing(context_of(tx), both);
    } else {
      return both();
    }
  }

  void copy_from(const ReadingView& source) {
    if constexpr (requires { typename container_type::key_type; }) {
      target().assign(this->tx(), source);
    } else {
      target().assign(this->tx(), source.begin(), source.end());
    }
  }
};

// The outermost class of every RW view, since assignment and swap are not inherited.
template <class Members, class ReadingView>
class assignable_view : public Members {
 public:
  using Members::Members;

  assignable_view& operator=(const ReadingView& source) {
    this->copy_from(source);
    return *this;
  }

  assignable_view& operator=(std::initializer_list<typename Members::value_type> values) {
    this->target().assign(this->tx(), values.begin(), values.end());
    return *this;
  }

  template <std::same_as<assignable_view> Self>
  assignable_view& operator=(const not_a_copy<Self>&) = delete;

  friend void swap(assignable_view a, assignable_view b) { a.swap(b); }
};

template <class Container, class View>
struct container_wrapper {
  static constexpr bool is_for_a_container = true;
  using wrapper = View;
  static wrapper get(transaction& tx, Container& container) noexcept { return {tx, container}; }
};

/// Erases the elements that satisfy `unwanted`, which only reads them, and returns how many.
template <writing_view View, element_predicate<typename View::value_type> Predicate>
std::size_t erase_if(View view, Predicate unwanted) {
  return container_of(view).erase_if(transaction_of(view), std::move(unwanted));
}

}  // namespace estm::detail

namespace estm {
using detail::erase_if;
}

template <std::derived_from<estm::detail::any_view> View>
inline constexpr bool std::ranges::enable_borrowed_range<View> = true;

// An RW view is no std::ranges::view, because assigning one copies elements.
template <std::derived_from<estm::detail::any_view> View>
inline constexpr bool std::ranges::enable_view<View> = !estm::detail::writing_view<View>;

// The standard reserves this overload, but without it a qualified std::swap would copy one container over the other.
namespace std {
template <class Members, class ReadingView>
void swap(estm::detail::assignable_view<Members, ReadingView>& a,
          estm::detail::assignable_view<Members, ReadingView>& b) {
  a.swap(b);
}
}  // namespace std
