// The hash table with open addressing of "Extending TM Primitives using Low Level Semantics": a transaction makes ten
// lookups, insertions and erasures. As there, an erased slot never becomes empty again, so probes run to hundreds of
// slots, and nearly all of them only need to know that the slot holds some other key.

#include "harness/comparison.hpp"
#include "harness/memory.hpp"
#include "harness/workload.hpp"

#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

namespace bench {

namespace {

// A set of the numbers below its capacity, so that it is never too full for one of them.
template <memory Memory, form Form>
class open_set {
 public:
  using transaction = typename Memory::transaction;

  open_set(Memory& where, std::uint32_t capacity) : capacity_(capacity) {
    while (slots_.size() != capacity_) slots_.emplace_back(where.group(), empty);
  }

  bool contains(transaction& tx, std::uint32_t key) { return find(tx, key) != nullptr; }

  bool insert(transaction& tx, std::uint32_t key) {
    if (contains(tx, key)) return false;
    probe(tx, key, [](std::uint32_t held) { return held == empty || held == erased; })->set(tx, key);
    return true;
  }

  bool erase(transaction& tx, std::uint32_t key) {
    slot* found = find(tx, key);
    if (found != nullptr) found->set(tx, erased);
    return found != nullptr;
  }

  std::vector<std::uint32_t> keys(transaction& tx) const {
    std::vector<std::uint32_t> all;
    for (const slot& each : slots_) {
      if (each.get(tx) < capacity_) all.push_back(each.get(tx));
    }
    return all;
  }

 private:
  using slot = var_in<Memory, std::uint32_t>;

  static constexpr std::uint32_t empty = ~0U;
  static constexpr std::uint32_t erased = ~1U;

  static bool holds(transaction& tx, const slot& where, std::predicate<std::uint32_t> auto condition) {
    if constexpr (Form == form::semantic) {
      return where.test(tx, condition);
    } else {
      return condition(where.get(tx));
    }
  }

  // The first slot from the key's own that meets the condition, if any does.
  slot* probe(transaction& tx, std::uint32_t key, std::predicate<std::uint32_t> auto condition) {
    const std::uint32_t hash = key * key * 0x9E3779B1U;
    auto at = slots_.begin() + static_cast<std::ptrdiff_t>((std::uint64_t{hash} * capacity_) >> 32U);
    for (std::uint32_t left = capacity_; left != 0; --left) {
      if (holds(tx, *at, condition)) return &*at;
      if (++at == slots_.end()) at = slots_.begin();
    }
    return nullptr;
  }

  slot* find(transaction& tx, std::uint32_t key) {
    slot* end = probe(tx, key, [key](std::uint32_t held) { return held == key || held == empty; });
    return end != nullptr && holds(tx, *end, [key](std::uint32_t held) { return held == key; }) ? end : nullptr;
  }

  std::uint32_t capacity_;
  array_in<Memory, slot> slots_;
};

template <memory Memory, form Form>
class hashtable {
 public:
  hashtable(Memory& where, std::uint32_t slots, std::uint32_t update_percent)
      : memory_(where), set_(where, slots), keys_(slots), update_percent_(update_percent) {
    // Starts in the state that a long run reaches: half full, and with no slot that has never been used.
    for (std::uint32_t key = 0; key != keys_; ++key) apply(std::array{step{action::insert, key}});
    for (std::uint32_t key = 0; key < keys_; key += 2) apply(std::array{step{action::erase, key}});
    for (std::uint32_t key = 1; key < keys_; key += 2) key_sum_ += key + 1;
  }

  outcome run(const setting& how) {
    const outcome result = run_for_a_time(how, [&](worker& self) {
      std::uint64_t done = 0;
      tally sum;
      for (std::array<step, 10> steps; self.running(); ++done) {
        for (step& each : steps) each = choose(self.random);
        const tally change = apply(steps);
        sum = {sum.keys + change.keys, sum.hits + change.hits};
      }
      key_sum_ += sum.keys;
      hits_ += sum.hits;
      return done;
    });
    check();
    return result;
  }

 private:
  using transaction = typename Memory::transaction;

  enum class action : std::uint8_t { look_up, insert, erase };

  struct step {
    action what;
    std::uint32_t key;
  };

  struct tally {
    std::int64_t keys = 0;  // The sum of key + 1 over those inserted, less those erased.
    std::int64_t hits = 0;
  };

  step choose(generator& random) const {
    const action update = below(random, 2) == 0 ? action::insert : action::erase;
    return {below(random, 100) < update_percent_ ? update : action::look_up, below(random, keys_)};
  }

  tally apply(std::span<const step> steps) {
    return memory_.atomically([&](transaction& tx) {
      tally change;
      for (const auto [what, key] : steps) {
        if (what == action::look_up && set_.contains(tx, key)) ++change.hits;
        if (what == action::insert && set_.insert(tx, key)) change.keys += key + 1;
        if (what == action::erase && set_.erase(tx, key)) change.keys -= key + 1;
      }
      return change;
    });
  }

  void check() {
    memory_.read_only([&](transaction& tx) {
      std::vector<bool> seen(keys_);
      std::int64_t sum = 0;
      for (const std::uint32_t key : set_.keys(tx)) {
        verify(!seen[key] && set_.contains(tx, key), "a key is in the table twice, or cannot be found");
        seen[key] = true;
        sum += key + 1;
      }
      verify(sum == key_sum_, "the table's contents differ from what its operations reported");
    });
  }

  Memory& memory_;
  open_set<Memory, Form> set_;
  std::uint32_t keys_;
  std::uint32_t update_percent_;
  std::atomic<std::int64_t> key_sum_{0};
  std::atomic<std::int64_t> hits_{0};  // Keeps the lookups from being optimized away.
};

void run_hashtable(options& given) {
  const auto slots = static_cast<std::uint32_t>(given.number("slots", 640, 2, 1 << 14, "the table's size"));
  const auto updates = static_cast<std::uint32_t>(given.number("updates", 20, 0, 100, "the percentage that update"));
  comparison versions(given, "transactions", 0.15);
  given.done();
  compare_forms<hashtable>(versions, "hashtable", slots, updates);
}

const registration hashtable_entry("hashtable", "a table with open addressing, in plain and semantic form",
                                   &run_hashtable);

}  // namespace

}  // namespace bench
