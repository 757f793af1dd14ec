#pragma once

#include <estm/detail/views/keyed_view.hpp>

#include <cstddef>

namespace estm::detail {

template <class Container>
class unordered_ro : public keyed_ro<Container> {
  using base = keyed_ro<Container>;

 public:
  using base::base;
  using base::begin;
  using base::cbegin;
  using base::cend;
  using base::end;
  using hasher = typename Container::hasher;
  using key_equal = typename Container::key_equal;
  using const_local_iterator = typename base::const_iterator;
  using local_iterator = const_local_iterator;

  [[nodiscard]] hasher hash_function() const { return this->target().hash_function(this->tx()); }
  [[nodiscard]] key_equal key_eq() const { return this->target().key_eq(this->tx()); }

  [[nodiscard]] std::size_t bucket_count() const { return this->target().bucket_count(this->tx()); }
  [[nodiscard]] std::size_t max_bucket_count() const noexcept { return Container::max_bucket_count(); }
  [[nodiscard]] std::size_t bucket_size(std::size_t n) const { return this->target().bucket_size(this->tx(), n); }
  [[nodiscard]] std::size_t bucket(const typename base::key_type& key) const {
    return this->target().bucket(this->tx(), key);
  }
  [[nodiscard]] float load_factor() const { return this->target().load_factor(this->tx()); }
  [[nodiscard]] float max_load_factor() const { return this->target().max_load_factor(this->tx()); }

  [[nodiscard]] const_local_iterator begin(std::size_t n) const {
    return this->bind(this->target().begin(this->tx(), n));
  }
  [[nodiscard]] const_local_iterator end(std::size_t n) const { return this->bind(this->target().end(this->tx(), n)); }
  [[nodiscard]] const_local_iterator cbegin(std::size_t n) const { return begin(n); }
  [[nodiscard]] const_local_iterator cend(std::size_t n) const { return end(n); }
};

template <class Container>
class unordered_members : public keyed_rw<unordered_ro<Container>> {
  using base = keyed_rw<unordered_ro<Container>>;

 public:
  using base::base;
  using base::begin;
  using base::end;
  using base::max_load_factor;
  using local_iterator = typename base::iterator;

  [[nodiscard]] local_iterator begin(std::size_t n) { return this->bind(this->target().begin(this->tx(), n)); }
  [[nodiscard]] local_iterator end(std::size_t n) { return this->bind(this->target().end(this->tx(), n)); }

  void max_load_factor(float most) { this->target().max_load_factor(this->tx(), most); }
  void rehash(std::size_t buckets) { this->target().rehash(this->tx(), buckets); }
  void reserve(std::size_t count) { this->target().reserve(this->tx(), count); }
};

template <class Container>
using unordered_rw = assignable_view<unordered_members<Container>, unordered_ro<Container>>;

}  // namespace estm::detail
