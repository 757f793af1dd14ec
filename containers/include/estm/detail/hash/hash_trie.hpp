#pragma once

#include <estm/detail/btree/btree_node.hpp>
#include <estm/detail/engine.hpp>
#include <estm/detail/fronts/container.hpp>

#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>

namespace estm::detail {

// Elements by hash, in the order of their hashes. It knows nothing of keys.
//
// A branch has 64 slots, chosen by six bits of the hash. An aligned run of slots shares one bucket, as in extendible
// hashing. A full bucket splits its run in two, or becomes a branch when the run is one slot; an empty one joins its
// twin. So a change copies a few small nodes at most, and a search passes at most six branches. Elements with one hash
// that overflow a bucket go on a chain.
//
// As in the B+tree, changes are deferred operations, and an answer is the predicate that a range of hashes is
// unchanged.
class hash_trie {
 public:
  using hash = std::uint32_t;
  static constexpr int hash_bits = 32;

  // Multiplying moves every input bit into the high bits, so that even the identity spreads well.
  static hash mix(std::size_t raw) noexcept {
    constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    const std::uint64_t once = std::uint64_t{raw} * golden_ratio;
    return static_cast<hash>(((once ^ (once >> 32U)) * golden_ratio) >> (64 - hash_bits));
  }

  // The same for 32 bits, of which no two give one hash.
  static hash permute(std::uint32_t raw) noexcept {
    constexpr std::uint32_t golden_ratio = 0x9E3779B1;
    const std::uint32_t once = raw * golden_ratio;
    return (once ^ (once >> 16U)) * golden_ratio;
  }

  struct entry {
    void* element = nullptr;  // Null if there is none.
    hash code = 0;
  };

  using bucket = btree_node<hash, 32>;  // Only ever a leaf. `next` is the chain.

  struct spot {
    shared<bucket>* home = nullptr;
    const version* seen = nullptr;
    std::uint32_t index = 0;  // Of the first hash that is not less.

    [[nodiscard]] const bucket& contents() const noexcept { return storage<bucket>::value(seen); }
  };

  // Where a search ended. It is good until the trie changes.
  struct place : entry {
    hint<spot> where;
    bool found = false;
  };

  hash_trie(group_state& group, element_disposer dispose_element);
  hash_trie(const hash_trie&) = delete;
  hash_trie& operator=(const hash_trie&) = delete;
  ~hash_trie();

  // For hashes that differ whenever keys do.
  struct by_hash_alone {
    bool operator()(const void* /*element*/) const noexcept { return true; }
  };

  template <std::predicate<void*> Matches>
  [[nodiscard]] place find(context& attempt, hash code, bool needs_element, Matches matches) const {
    spot end = search(attempt, [&] { return descend(attempt, code); });
    const bucket& first = end.contents();
    first.prefetch_keys();
    if (needs_element) first.prefetch_slots();
    claim(attempt, end, code, code);
    std::uint32_t index = end.index = first.count_numbers<relation::less>(code);
    place at{{nullptr, code}, {attempt, end}};
    if constexpr (std::same_as<Matches, by_hash_alone>) {
      // Written so that a test for presence has no branch to mispredict.
      at.found = (index != first.count) & (first.keys[index % bucket::capacity] == code);
      if (needs_element && at.found) at.element = first.slots[index];
      return at;
    }
    for (const bucket* part = &first; part != nullptr; part = rest_of(attempt, *part), index = 0) {
      for (; index != part->count && part->keys[index] == code; ++index) {
        if (!matches(part->slots[index])) continue;
        at.element = part->slots[index];
        at.found = true;
        return at;
      }
    }
    return at;
  }

  // The first element whose hash is at least `from`; or with `after`, whose hash that is, the one that follows it.
  [[nodiscard]] entry seek(context& attempt, hash from, void* after) const;

  // These may throw half-way, so their callers hold a savepoint.
  void link(context& attempt, const place& at, void* element);
  void unlink(context& attempt, const place& at, void* element);

 private:
  static constexpr int bits_per_branch = 6;
  static constexpr std::uint32_t fan_out = 1U << bits_per_branch;

  struct branch;

  // A pointer to a bucket, or with its low bit set to a branch.
  class link_to {
   public:
    link_to() = default;
    explicit link_to(shared<bucket>* to) noexcept : bits_(std::bit_cast<std::uintptr_t>(to)) {}
    explicit link_to(shared<branch>* to) noexcept : bits_(std::bit_cast<std::uintptr_t>(to) | 1U) {}

    [[nodiscard]] bool is_branch() const noexcept { return (bits_ & 1U) != 0; }
    [[nodiscard]] shared<branch>* as_branch() const noexcept { return std::bit_cast<shared<branch>*>(bits_ - 1); }
    [[nodiscard]] shared<bucket>* as_bucket() const noexcept { return std::bit_cast<shared<bucket>*>(bits_); }

    friend bool operator==(link_to, link_to) = default;

   private:
    std::uintptr_t bits_ = 0;
  };

  struct branch {
    std::array<link_to, fan_out> slots;
  };

  class hash_range final : public predicate {
   public:
    hash_range(const hash_trie& trie, hash low, hash high) noexcept : predicate(&trie), low_(low), high_(high) {}
    bool hold(batch these, observer& before, observer& now) const override;

   private:
    hash low_;
    hash high_;
  };

  class change;  // NOLINT(cppcoreguidelines-virtual-class-destructor): it is final.
  class path;

  static std::uint32_t slot_for(hash code, int depth) noexcept {
    return static_cast<std::uint32_t>(((std::uint64_t{code} << hash_bits) << (bits_per_branch * depth)) >>
                                      (64 - bits_per_branch));
  }

  // For use in a search().
  spot descend(context& attempt, hash code) const {
    link_to next(root_.get());
    for (int depth = 0; next.is_branch(); ++depth) {
      next = drafts::see(attempt, *next.as_branch()).slots[slot_for(code, depth)];
    }
    return {next.as_bucket(), drafts::see_version(attempt, handles::of(*next.as_bucket()))};
  }

  void claim(context& attempt, const spot& at, hash low, hash high) const {
    make_predicate<hash_range>(attempt, *this, low, high);
    rest_on(attempt, handles::of(*at.home), at.seen);
  }

  // Every change to a chain writes its first bucket too, so resting on that one is enough.
  static const bucket* rest_of(context& attempt, const bucket& part) {
    return part.next != nullptr ? &drafts::see(attempt, *part.next) : nullptr;
  }

  void make_change(context& attempt, entry what, bool links);
  void dispose_below(const branch& parent) noexcept;

  fixture<branch> root_;
  group_state* group_;
  element_disposer dispose_element_;
};

}  // namespace estm::detail
