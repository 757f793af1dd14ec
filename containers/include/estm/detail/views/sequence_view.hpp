#pragma once

// The members that the views of list, vector and array share.

#include <estm/detail/views/view.hpp>

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <utility>

namespace estm::detail {

template <class Container>
class sequence_ro : public reading_view<Container> {
  using base = reading_view<Container>;

 public:
  using base::base;

  [[nodiscard]] typename base::const_reference front() const { return read(this->target().front(this->tx())); }
  [[nodiscard]] typename base::const_reference back() const { return read(this->target().back(this->tx())); }

 protected:
  [[nodiscard]] typename base::const_reference read(const typename base::value_type& element) const {
    return detail::hand_out(this->tx(), element);
  }
};

// What a sequence can do without changing its size.
template <class ReadingView>
class elements_rw : public writing_view_of<ReadingView> {
  using base = writing_view_of<ReadingView>;

 public:
  using base::back;
  using base::base;
  using base::front;
  using typename base::reference;

  reference front() {
    must_be_writable<typename base::value_type>();
    return opened(this->target().front(this->tx()));
  }
  reference back() {
    must_be_writable<typename base::value_type>();
    return opened(this->target().back(this->tx()));
  }

  template <class... Args>
    requires buildable_from<typename base::value_type, Args...>
  void replace(typename base::const_iterator at, Args&&... args) {
    this->target().replace(this->tx(), at.base(), std::forward<Args>(args)...);
  }

 protected:
  reference opened(typename base::value_type& element) const { return detail::hand_out(this->tx(), element); }
};

template <class ReadingView>
class sequence_rw : public elements_rw<ReadingView> {
  using base = elements_rw<ReadingView>;

 public:
  using base::base;
  using typename base::const_iterator;
  using typename base::iterator;
  using typename base::reference;
  using typename base::size_type;
  using typename base::value_type;

  template <class... Args>
    requires buildable_from<value_type, Args...>
  iterator emplace(const_iterator at, Args&&... args) {
    return bind(target().emplace(tx(), at.base(), std::forward<Args>(args)...));
  }

  template <class... Args>
    requires buildable_from<value_type, Args...>
  reference emplace_back(Args&&... args) {
    return this->hand_out_new(
        [&]() -> value_type& { return target().emplace_back(tx(), std::forward<Args>(args)...); });
  }

  void push_back(const value_type& value) { target().push_back(tx(), value); }
  void push_back(value_type&& value) { target().push_back(tx(), std::move(value)); }
  void push_back() { emplace_back(); }
  void pop_back() { target().pop_back(tx()); }

  iterator insert(const_iterator at, const value_type& value) { return emplace(at, value); }
  iterator insert(const_iterator at, value_type&& value) { return emplace(at, std::move(value)); }
  iterator insert(const_iterator at, size_type count, const value_type& value) {
    return bind(target().insert(tx(), at.base(), count, value));
  }
  template <std::input_iterator It>
  iterator insert(const_iterator at, It first, It last) {
    return bind(target().insert(tx(), at.base(), first, last));
  }
  iterator insert(const_iterator at, std::initializer_list<value_type> values) {
    return insert(at, values.begin(), values.end());
  }

  void assign(size_type count, const value_type& value) { target().assign(tx(), count, value); }
  template <std::input_iterator It>
  void assign(It first, It last) {
    target().assign(tx(), first, last);
  }
  void assign(std::initializer_list<value_type> values) { target().assign(tx(), values); }

  void resize(size_type count) { target().resize(tx(), count); }
  void resize(size_type count, const value_type& value) { target().resize(tx(), count, value); }

 protected:
  using base::bind;
  using base::target;
  using base::tx;
};

template <class ReadingView>
class two_ended_rw : public sequence_rw<ReadingView> {
  using base = sequence_rw<ReadingView>;

 public:
  using base::base;
  using typename base::reference;
  using typename base::value_type;

  template <class... Args>
    requires buildable_from<value_type, Args...>
  reference emplace_front(Args&&... args) {
    return this->hand_out_new(
        [&]() -> value_type& { return target().emplace_front(tx(), std::forward<Args>(args)...); });
  }

  void push_front(const value_type& value) { emplace_front(value); }
  void push_front(value_type&& value) { emplace_front(std::move(value)); }
  void push_front() { emplace_front(); }
  void pop_front() { target().pop_front(tx()); }

 protected:
  using base::target;
  using base::tx;
};

/// Erases the elements equal to `value`, and returns how many.
template <writing_view View, class Value>
  requires requires(View& view) { view.pop_back(); }
std::size_t erase(View view, const Value& value) {
  return detail::erase_if(view, [&](const auto& element) { return element == value; });
}

}  // namespace estm::detail

namespace estm {
using detail::erase;
}
