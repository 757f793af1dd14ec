#pragma once

// The front of unordered_map and unordered_set.

#include <estm/atomically.hpp>
#include <estm/detail/fronts/keyed.hpp>
#include <estm/detail/hash/hash_index.hpp>
#include <estm/detail/views/unordered_view.hpp>
#include <estm/macros.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <utility>

namespace estm::detail {

template <class Self, entry_kind Kind, std::copy_constructible Hash, std::copy_constructible Equal>
class unordered : public keyed<Self, Kind, hash_choice<Kind, Hash, Equal>, unordered_ro<Self>, unordered_rw<Self>,
                               hash_settings, Hash, Equal>,
                  public mapped_names<Kind> {
  using base = typename unordered::keyed;
  static constexpr bool is_transparent = transparent<Hash> && transparent<Equal>;

 public:
  using typename base::const_iterator;
  using typename base::iterator;
  using typename base::key_type;
  using typename base::size_type;
  using typename base::value_type;
  using hasher = Hash;
  using key_equal = Equal;
  using local_iterator = iterator;
  using const_local_iterator = const_iterator;

  // Each constructor may take a group or a running transaction first.

  unordered() : unordered(home()) {}
  explicit unordered(size_type buckets, const Hash& hash = Hash(), const Equal& equal = Equal())
      : unordered(home(), buckets, hash, equal) {}
  // NOLINTNEXTLINE(google-explicit-constructor): lets an aggregate's member be given as `{group}`.
  unordered(home where, size_type buckets = 1, const Hash& hash = Hash(), const Equal& equal = Equal())
      : base(where, {buckets}, hash, equal) {}

  template <std::input_iterator It>
  unordered(It first, It last, size_type buckets = 1, const Hash& hash = Hash(), const Equal& equal = Equal())
      : unordered(home(), first, last, buckets, hash, equal) {}
  template <std::input_iterator It>
  unordered(home where, It first, It last, size_type buckets = 1, const Hash& hash = Hash(),
            const Equal& equal = Equal())
      : unordered(where, buckets, hash, equal) {
    this->fill(where, first, last);
  }

  unordered(std::initializer_list<value_type> values, size_type buckets = 1, const Hash& hash = Hash(),
            const Equal& equal = Equal())
      : unordered(home(), values, buckets, hash, equal) {}
  unordered(home where, std::initializer_list<value_type> values, size_type buckets = 1, const Hash& hash = Hash(),
            const Equal& equal = Equal())
      : unordered(where, values.begin(), values.end(), buckets, hash, equal) {}

  /// Copies what a view shows, with its hash, equality and max_load_factor: in the view's transaction, unless another
  /// is named.
  template <std::derived_from<unordered_ro<Self>> View>
  explicit unordered(const View& source) : unordered(transaction_of(source), source) {}
  template <std::derived_from<unordered_ro<Self>> View>
  unordered(home where, const View& source)
      : base(where, {1, source.max_load_factor(), source.max_load_factor()}, source.hash_function(), source.key_eq()) {
    this->fill(where, source.begin(), source.end());
  }

  auto operator=(std::initializer_list<value_type>) ESTM_DETAIL_NOT_ASSIGNED;

  using base::assign;

  /// Copies what a view shows, with its hash, equality and max_load_factor.
  template <std::derived_from<unordered_ro<Self>> View>
  void assign(transaction& tx, const View& source) {
    this->assign_view(tx, source,
                      are_the_same(hash_function(tx), source.hash_function()) &&
                          are_the_same(key_eq(tx), source.key_eq()) && max_load_factor(tx) == source.max_load_factor());
  }

  [[nodiscard]] hasher hash_function(transaction& tx) const { return this->index(tx).hash_function(); }
  [[nodiscard]] key_equal key_eq(transaction& tx) const { return this->index(tx).key_eq(); }

  using base::begin;
  using base::cbegin;
  using base::cend;
  using base::contains;
  using base::count;
  using base::end;
  using base::find;

  template <class Key>
    requires is_transparent
  [[nodiscard]] iterator find(transaction& tx, const Key& key) {
    return this->find_key(tx, key);
  }

  template <class Key>
    requires is_transparent
  [[nodiscard]] const_iterator find(transaction& tx, const Key& key) const {
    return this->find_key(tx, key);
  }

  template <class Key>
    requires is_transparent
  [[nodiscard]] bool contains(transaction& tx, const Key& key) const {
    return find(tx, key) != end(tx);
  }

  template <class Key>
    requires is_transparent
  [[nodiscard]] size_type count(transaction& tx, const Key& key) const {
    return contains(tx, key) ? 1 : 0;
  }

  template <class Key = key_type>
  [[nodiscard]] std::pair<iterator, iterator> equal_range(transaction& tx, const Key& key) {
    return range_of(tx, find(tx, key));
  }

  template <class Key = key_type>
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(transaction& tx, const Key& key) const {
    return range_of(tx, find(tx, key));
  }

  // The buckets below are equal ranges of hashes, which are in iteration order. There are enough for all that the table
  // could hold without growing. Any insertion may make it grow, so all of these conflict as size() does.

  [[nodiscard]] static constexpr size_type max_bucket_count() noexcept { return size_type{greatest_hash} + 1; }

  [[nodiscard]] size_type bucket_count(transaction& tx) const {
    const size_type held = this->size(tx);
    const size_type most = std::max(held, this->index(tx).high_water(context_of(tx)));
    return std::bit_ceil(std::max(buckets_for(tx, most), std::min(settings(tx).fewest_buckets, max_bucket_count())));
  }

  [[nodiscard]] size_type bucket(transaction& tx, const key_type& key) const {
    return this->index(tx).code_of(key) / bucket_width(tx);
  }

  [[nodiscard]] size_type bucket_size(transaction& tx, size_type n) const {
    return static_cast<size_type>(std::distance(make_read(tx, begin(tx, n)), make_read(tx, end(tx, n))));
  }

  [[nodiscard]] iterator begin(transaction& tx, size_type n) { return bucket_start(tx, n); }
  [[nodiscard]] iterator end(transaction& tx, size_type n) { return bucket_start(tx, n + 1); }
  [[nodiscard]] const_iterator begin(transaction& tx, size_type n) const { return bucket_start(tx, n); }
  [[nodiscard]] const_iterator end(transaction& tx, size_type n) const { return bucket_start(tx, n + 1); }
  [[nodiscard]] const_iterator cbegin(transaction& tx, size_type n) const { return begin(tx, n); }
  [[nodiscard]] const_iterator cend(transaction& tx, size_type n) const { return end(tx, n); }

  [[nodiscard]] float load_factor(transaction& tx) const {
    return static_cast<float>(this->size(tx)) / static_cast<float>(bucket_count(tx));
  }
  [[nodiscard]] float max_load_factor(transaction& tx) const { return settings(tx).max_load_factor; }

  void max_load_factor(transaction& tx, float most) {
    if (!(most > 0)) misuse("max_load_factor must be above zero");
    hash_settings& now = this->index(tx).current_settings().openRW(tx);
    now = {now.fewest_buckets, most, std::min(most, now.lowest_load_factor)};
  }

  void rehash(transaction& tx, size_type buckets) {
    const double room = static_cast<double>(buckets) * static_cast<double>(max_load_factor(tx));
    all_or_nothing(context_of(tx), [&] {
      renumber(tx).fewest_buckets = buckets;
      this->index(tx).raise_high_water(context_of(tx), at_most_max(room));
    });
  }

  /// Splits buckets now, so that insertions need not. It conflicts with no work on keys.
  void reserve(transaction& tx, size_type count) {
    all_or_nothing(context_of(tx), [&] {
      hash_settings& now = renumber(tx);
      now.fewest_buckets = buckets_for(tx, count);
      this->index(tx).reserve(context_of(tx), count);
    });
  }

  static auto equal_range(argument) ESTM_DETAIL_NEEDS_TX;
  static auto reserve(argument) ESTM_DETAIL_NEEDS_TX;
  static auto rehash(argument) ESTM_DETAIL_NEEDS_TX;
  static auto bucket_count() ESTM_DETAIL_NEEDS_TX;

 private:
  hash_settings& renumber(transaction& tx) {
    hash_settings& now = this->index(tx).current_settings().openRW(tx);
    now.lowest_load_factor = now.max_load_factor;
    return now;
  }

  const auto& settings(transaction& tx) const { return this->index(tx).current_settings().openRO(tx); }

  size_type buckets_for(transaction& tx, size_type count) const {
    return at_most_max(std::ceil(static_cast<double>(count) / static_cast<double>(settings(tx).lowest_load_factor)));
  }

  static size_type at_most_max(double count) noexcept {
    return static_cast<size_type>(std::min(count, static_cast<double>(max_bucket_count())));
  }

  size_type bucket_width(transaction& tx) const { return max_bucket_count() / bucket_count(tx); }

  iterator bucket_start(transaction& tx, size_type n) const {
    const auto& index = this->index(tx);
    if (n >= bucket_count(tx)) return iterator(index.end());
    return iterator(index.first_from(context_of(tx), static_cast<hash_code>(n * bucket_width(tx))));
  }

  template <transactional_iterator It>
  std::pair<It, It> range_of(transaction& tx, It found) const {
    return {found, const_iterator(found) == end(tx) ? found : It(found).preincrement(tx)};
  }
};

}  // namespace estm::detail
