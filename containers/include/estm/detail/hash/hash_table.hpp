#pragma once

#include <estm/detail/engine.hpp>
#include <estm/detail/entries/entry_position.hpp>
#include <estm/detail/fronts/container.hpp>
#include <estm/detail/hash/bucket_array.hpp>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <tuple>
#include <utility>
#include <vector>

namespace estm::detail {

// Elements by hash, in the order of their hashes, and for one hash in the order of their linking. It knows nothing of
// keys but their size.
//
// As in the B+tree, changes are deferred operations, and an answer is the predicate that a range of hashes is
// unchanged. So an element's ordinal among those of its hash is good for the whole attempt.
template <std::semiregular Cell>
class hash_table {
  using buckets = bucket_array<Cell>;

 public:
  using bucket = typename buckets::bucket;
  static constexpr bool in_place = bucket::has_cells;

  class range;

  // Where a search ended: at the element, or after all that have its hash.
  struct place {
    node_spot at;
    bool found;
  };

  hash_table(group_state& group, element_disposer dispose_element, std::size_t key_size, std::size_t room)
      : buckets_(group, dispose_element, room), key_size_(key_size) {}

  static const bucket& contents(const node_spot& at) noexcept { return storage<bucket>::value(at.seen); }

  // For hashes that differ whenever keys do.
  struct by_hash_alone {
    bool operator()(const void* /*element*/) const noexcept { return true; }
  };

  template <std::predicate<void*> Matches>
  [[nodiscard]] place find(context& attempt, hash_code code, bool needs_element, Matches matches) const {
    const bucket_layout* const layout = drafts::has_no_copies(attempt) ? try_see(attempt, buckets_.current()) : nullptr;
    handle* home = layout != nullptr ? &handles::of(buckets_.at(layout->start_of(code))) : nullptr;
    const version* seen = layout != nullptr ? try_see(attempt, *home) : nullptr;
    if (seen == nullptr) [[unlikely]]
      std::tie(home, seen) = search_for_bucket(attempt, code);
    node_spot at{home, seen};
    if (needs_element) contents(at).prefetch_slots();
    at.claim = claim_on<range>(attempt, *at.home, at.seen, this, code, code);
    for (;;) {
      const bucket& part = contents(at);
      at.index = part.template count_numbers<relation::less>(code);
      if (std::same_as<Matches, by_hash_alone> && part.next == nullptr) [[likely]] {
        // Written so that a test for presence has no branch to mispredict.
        const bool is_inside = at.index != part.size();
        const bool is_equal = part.keys[at.index % bucket::capacity] == code;
        return {at.copy(), static_cast<bool>(is_inside & is_equal)};
      }
      for (; at.index != part.size() && part.keys[at.index] == code; ++at.index, ++at.ordinal) {
        if (matches(part.element(at.index))) return {at.copy(), true};
      }
      if (at.index != part.size() || part.next == nullptr) return {at.copy(), false};
      at.home = &handles::of(*part.next);
      at.seen = see_overflow(attempt, *at.home);
    }
  }

  // The first element from this hash and ordinal on. At the end, the spot has no home.
  [[nodiscard]] node_spot seek(context& attempt, hash_code from, std::uint32_t ordinal) const;

  // Goes on to the next element, if that is in the same node and the spot's claim can be lengthened to it.
  [[nodiscard]] static bool try_step(node_spot& at) noexcept;

  // The committed entry with this hash that matches, or a spot with no home.
  template <std::predicate<void*> Matches>
  [[nodiscard]] node_spot find(observer& state, hash_code code, Matches matches) const {
    return walk(state, code, code, is_entry(code, matches));
  }

  // For a deferred operation: the slot of the committed entry that matches, or null. Every change to a chain writes
  // its first node too.
  template <std::predicate<void*> Matches>
  [[nodiscard]] std::byte* open_slot(context& attempt, hash_code code, Matches matches) const {
    const bucket_layout& layout = drafts::see(attempt, buckets_.current());
    const auto look = [&](const handle& target) { return drafts::see_version(attempt, target); };
    const node_spot at = buckets_.walk(layout, code, code, look, is_entry(code, matches));
    if (at.home == nullptr || contents(at).points_to_element(at.index)) return nullptr;
    drafts::open(attempt, buckets_.at(layout.start_of(code)));
    return drafts::open(attempt, handles::typed<bucket>(*at.home)).slots[at.index].bytes.data();
  }

  // `known` is the exact spot of the element or of its place, or null. In place this does all or nothing, and otherwise
  // the caller holds a savepoint. Returns the node that it changed, if it could use the spot.
  bucket* edit(context& attempt, const bucket_edit& how, const node_spot* known) const {
    const change operation(buckets_, how);
    if (known == nullptr || !is_simple(how.what, contents(*known))) {
      return edit_slowly<in_place>(attempt, how.what, operation), nullptr;
    }
    bucket* home = nullptr;
    edit_by<in_place>(attempt, how.what, operation, [&] {
      home = &drafts::open(attempt, handles::typed<bucket>(*known->home));
      buckets::apply(*home, known->index, how);
    });
    return home;
  }

  [[nodiscard]] std::size_t bucket_count(context& attempt) const {
    return drafts::see(attempt, buckets_.current()).count;
  }

  // Splits buckets until there are so many, in an operation that depends on nothing. It does all or nothing.
  void grow_to(context& attempt, std::size_t count) const;

 private:
  class change final : public deferred {
   public:
    change(const buckets& in, const bucket_edit& what) noexcept
        : buckets_(&in), element_(what.element), code_(what.code), ordinal_(what.ordinal), what_(what.what) {}
    void apply(context& attempt) override { buckets_->change(attempt, {what_, code_, ordinal_, element_}); }

   private:
    const buckets* buckets_;
    void* element_;
    hash_code code_;
    std::uint32_t ordinal_;
    entry_edit what_;
  };

  class growth final : public deferred {
   public:
    growth(const buckets& in, std::size_t count) noexcept : buckets_(&in), count_(count) {}
    void apply(context& attempt) override { buckets_->split_until(attempt, count_); }

   private:
    const buckets* buckets_;
    std::size_t count_;
  };

  [[gnu::noinline]] std::pair<handle*, const version*> search_for_bucket(context& attempt, hash_code code) const {
    return search(attempt, [&] {
      handle& home = handles::of(buckets_.at(drafts::see(attempt, buckets_.current()).start_of(code)));
      return std::pair(&home, drafts::see_version(attempt, home));
    });
  }

  [[gnu::noinline]] static const version* see_overflow(context& attempt, const handle& part) {
    return drafts::see_version(attempt, part);
  }

  template <std::predicate<void*> Matches>
  static auto is_entry(hash_code code, Matches matches) {
    return [=](const node_spot& at) {
      return contents(at).keys[at.index] == code && matches(contents(at).element(at.index));
    };
  }

  // Whether the node is a whole bucket, and will stay one that is in use.
  static bool is_simple(entry_edit what, const bucket& node) noexcept {
    if (node.next != nullptr || node.is_overflow()) return false;
    if (what == entry_edit::link) return node.size() - 1 < bucket::capacity - 1;
    return what == entry_edit::set || node.size() > 1;
  }

  template <std::predicate<const node_spot&> Visit>
  node_spot walk(observer& state, hash_code from, hash_code last, Visit visit) const {
    const auto look = [&](const handle& target) { return state.rest_on(target); };
    return buckets_.walk(state.in_passing(buckets_.current()), from, last, look, visit);
  }

  buckets buckets_;
  std::size_t key_size_;  // Of an entry in place, which begins with its key.
};

template <std::semiregular Cell>
class hash_table<Cell>::range final : public predicate, public reads_if_in_place<bucket> {
 public:
  range(const hash_table* table, hash_code low, hash_code high, std::uint32_t last_index = not_a_scan) noexcept
      : predicate(table), low_(low), high_(high), last_(last_index) {}

  // Ranges overlap wherever the attempt has erased what lay at their start, so only their union is walked.
  bool hold(batch these, observer& before, observer& now) const override {
    std::vector<std::pair<hash_code, hash_code>> ranges;
    for (const predicate* each : these) {
      ranges.emplace_back(static_cast<const range*>(each)->low_, static_cast<const range*>(each)->high_);
    }
    std::ranges::sort(ranges);
    for (auto next = ranges.begin(); next != ranges.end();) {
      auto [low, high] = *next;
      for (; next != ranges.end() && next->first <= high; ++next) high = std::max(high, next->second);
      if (!is_unchanged(low, high, before, now)) return false;
    }
    return std::ranges::all_of(these, [&](auto* each) { return static_cast<const range*>(each)->values_hold(now); });
  }

 private:
  friend class hash_table;

  [[nodiscard]] const hash_table& table() const noexcept { return *static_cast<const hash_table*>(index); }

  bool is_unchanged(hash_code low, hash_code high, observer& before, observer& now) const {
    const auto elements_in = [&](observer& state) {
      std::vector<const void*> found;
      table().walk(state, low, high, [&](const node_spot& at) {
        const bool is_beyond = contents(at).keys[at.index] > high;
        if (!is_beyond) found.push_back(contents(at).element(at.index));
        return is_beyond;
      });
      return found;
    };
    return std::ranges::equal(elements_in(before), elements_in(now), [&](const void* a, const void* b) {
      return a == b || (in_place && std::memcmp(bytes_of(a), bytes_of(b), table().key_size_) == 0);
    });
  }

  bool values_hold(observer& now) const {
    if constexpr (in_place) {
      return this->still_hold(now, [&](const bucket& read, std::uint32_t at) -> const void* {
        const node_spot found = table().find(now, read.keys[at], [&](const void* each) {
          return std::memcmp(bytes_of(each), &read.slots[at], table().key_size_) == 0;
        });
        return found.home != nullptr ? &contents(found).slots[found.index] : nullptr;
      });
    }
    return true;
  }

  hash_code low_;
  hash_code high_;
  std::uint32_t last_;
};

template <std::semiregular Cell>
node_spot hash_table<Cell>::seek(context& attempt, hash_code from, std::uint32_t ordinal) const {
  const auto find_first = [&](bool rests) {
    const auto look = [&](const handle& target) {
      const version* const seen = drafts::see_version(attempt, target);
      if (rests) rest_on(attempt, target, seen);
      return seen;
    };
    const auto is_wanted = [&](const node_spot& at) {
      return at.ordinal >= ordinal || contents(at).keys[at.index] != from;
    };
    return buckets_.walk(drafts::see(attempt, buckets_.current()), from, greatest_hash, look, is_wanted);
  };
  node_spot at = search(attempt, [&] { return find_first(false); });
  const hash_code last = at.home != nullptr ? contents(at).keys[at.index] : greatest_hash;
  at.claim = make_predicate<range>(attempt, this, from, last, at.index);
  if (keeps_log(attempt)) find_first(true);
  return at;
}

template <std::semiregular Cell>
inline bool hash_table<Cell>::try_step(node_spot& at) noexcept {
  const bucket& part = contents(at);
  auto* const claim = static_cast<range*>(at.claim);
  if (at.index + 1 >= part.size() || (claim != nullptr && claim->last_ != at.index)) return false;
  ++at.index;
  at.ordinal = part.keys[at.index] == part.keys[at.index - 1] ? at.ordinal + 1 : 0;
  if (claim == nullptr) return true;
  claim->high_ = part.keys[at.index];
  claim->last_ = at.index;
  return true;
}

template <std::semiregular Cell>
[[gnu::noinline]] void hash_table<Cell>::grow_to(context& attempt, std::size_t count) const {
  count = std::min(count, buckets::most);
  if (count > bucket_count(attempt))
    all_or_nothing(attempt, [&] { drafts::perform(attempt, growth(buckets_, count)); });
}

// The library has the commonest: handles, and plain entries of two ints.
extern template class hash_table<no_cell>;
extern template class hash_table<cell_bytes<8, 4>>;

}  // namespace estm::detail
