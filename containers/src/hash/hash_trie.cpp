#include <estm/detail/hash/hash_trie.hpp>

#include <algorithm>
#include <functional>
#include <limits>
#include <span>
#include <utility>
#include <vector>

namespace estm::detail {

// The branches on the way to a hash, as `look` shows them, and the run of slots that leads to its bucket.
class hash_trie::path {
 public:
  template <std::invocable<const shared<branch>&> Look>
  path(const hash_trie& trie, hash code, Look look) : code_(code) {
    for (link_to at(trie.root_.get()); at.is_branch();) {
      branches_.at(static_cast<std::size_t>(++depth_)) = at.as_branch();
      const branch& contents = look(*at.as_branch());
      at = contents.slots[slot_for(code, depth_)];
      if (!at.is_branch()) find_run(contents);
    }
  }

  path(const hash_trie& trie, hash code, context& attempt)
      : path(trie, code, [&](const shared<branch>& at) -> const branch& { return drafts::see(attempt, at); }) {}

  [[nodiscard]] shared<bucket>* home() const noexcept { return home_; }

  // The last hash that belongs in the bucket.
  [[nodiscard]] hash last_hash() const noexcept { return code_ | static_cast<hash>(width() - 1); }
  [[nodiscard]] bool holds_one_hash() const noexcept { return width() == 1; }

  void split(context& attempt) {
    branch& parent = drafts::open(attempt, last_branch());
    if (length_ == 1) {
      parent.slots[first_] = link_to(drafts::create<branch>(attempt, [&] {
        branch made;
        made.slots.fill(link_to(home_));
        return made;
      }));
      return;
    }
    bucket& lower = drafts::open(attempt, *home_);
    shared<bucket>* upper = drafts::create<bucket>(attempt, [] { return bucket(); });
    const std::uint32_t middle = first_ + (length_ / 2);
    lower.balance_with(unshared_value(*upper),
                       lower.count_before([&](hash each) { return slot_for(each, depth_) < middle; }));
    std::fill_n(parent.slots.begin() + middle, length_ / 2, link_to(upper));
  }

  // Joins the bucket with its twin if one of them is empty, or replaces a branch that has no other. Returns whether
  // it did either.
  bool simplify(context& attempt) {
    if (length_ == fan_out) {
      if (depth_ == 0) return false;
      drafts::destroy(attempt, last_branch());
      --depth_;
      drafts::open(attempt, last_branch()).slots[slot_for(code_, depth_)] = link_to(home_);
      return true;
    }
    const auto twin_run = std::span(drafts::see(attempt, last_branch()).slots).subspan(first_ ^ length_, length_);
    if (twin_run.front().is_branch() || twin_run.front() != twin_run.back()) return false;
    shared<bucket>* kept = twin_run.front().as_bucket();
    shared<bucket>* dropped = home_;
    if (drafts::see(attempt, *dropped).count != 0) std::swap(kept, dropped);
    if (drafts::see(attempt, *dropped).count != 0 || drafts::see(attempt, *kept).next != nullptr) return false;
    // Written so that the commit notices a chain added to it, which only a bucket for one hash may have.
    drafts::open(attempt, *kept);
    drafts::destroy(attempt, *dropped);
    std::fill_n(drafts::open(attempt, last_branch()).slots.begin() + (first_ & ~length_), 2 * length_, link_to(kept));
    return true;
  }

 private:
  // How many hashes belong in the bucket.
  [[nodiscard]] std::uint64_t width() const noexcept {
    return (std::uint64_t{length_} << hash_bits) >> (bits_per_branch * (depth_ + 1));
  }

  [[nodiscard]] shared<branch>& last_branch() const { return *branches_.at(static_cast<std::size_t>(depth_)); }

  void find_run(const branch& parent) noexcept {
    first_ = slot_for(code_, depth_);
    home_ = parent.slots[first_].as_bucket();
    for (; length_ != fan_out && parent.slots[first_ ^ length_] == link_to(home_); length_ *= 2) first_ &= ~length_;
  }

  hash code_;
  std::array<shared<branch>*, (hash_bits / bits_per_branch) + 1> branches_{};
  int depth_ = -1;
  shared<bucket>* home_ = nullptr;
  std::uint32_t first_ = 0;
  std::uint32_t length_ = 1;
};

class hash_trie::change final : public deferred {
 public:
  change(hash_trie& trie, entry what, bool links) noexcept : trie_(&trie), what_(what), links_(links) {}

  void apply(context& attempt) override { trie_->make_change(attempt, what_, links_); }

 private:
  hash_trie* trie_;
  entry what_;
  bool links_;
};

namespace {

constexpr hash_trie::hash greatest_hash = std::numeric_limits<hash_trie::hash>::max();

// Elements of one hash stand in the order of their addresses, which no other change or replay alters.
bool stands_before(hash_trie::hash code, const void* element, const hash_trie::entry& other) noexcept {
  return code != other.code ? code < other.code : std::less<>()(element, other.element);
}

std::uint32_t rank_in(const hash_trie::bucket& part, const hash_trie::entry& what) noexcept {
  std::uint32_t index = 0;
  while (index != part.count && stands_before(part.keys[index], part.slots[index], what)) ++index;
  return index;
}

// Goes along a chain to the bucket where an entry is or belongs, and opens each that it passes.
hash_trie::bucket& open_part(context& attempt, shared<hash_trie::bucket>& first, const hash_trie::entry& what) {
  hash_trie::bucket* part = &drafts::open(attempt, first);
  while (part->next != nullptr && rank_in(*part, what) == part->count) part = &drafts::open(attempt, *part->next);
  return *part;
}

}  // namespace

hash_trie::hash_trie(group_state& group, element_disposer dispose_element)
    : root_(group), group_(&group), dispose_element_(dispose_element) {
  root_.unshared().slots.fill(link_to(storage<bucket>::make_object(group.id, unpooled, [] { return bucket(); })));
}

hash_trie::~hash_trie() { dispose_below(root_.unshared()); }

void hash_trie::dispose_below(const branch& parent) noexcept {
  link_to previous;
  for (const link_to each : parent.slots) {
    if (std::exchange(previous, each) == each) continue;
    if (each.is_branch()) {
      dispose_below(newest(*each.as_branch()));
      dispose(each.as_branch());
      continue;
    }
    for (shared<bucket>* at = each.as_bucket(); at != nullptr;) {
      const bucket& part = newest(*at);
      for (void* element : std::span(part.slots).first(part.count)) dispose_element_(*group_, element);
      dispose(std::exchange(at, part.next));
    }
  }
}

// Ranges overlap wherever the attempt has erased what lay at their start, so only their union is walked.
bool hash_trie::hash_range::hold(batch these, observer& before, observer& now) const {
  const auto elements = [trie = static_cast<const hash_trie*>(index)](observer& state, hash low, hash high) {
    std::vector<const void*> found;
    for (hash from = low;;) {
      const path to(*trie, from, [&](const shared<branch>& at) -> const branch& { return state.in_passing(at); });
      for (const shared<bucket>* at = to.home(); at != nullptr;) {
        const bucket& part = state(*at);
        for (std::uint32_t i = 0; i != part.count; ++i) {
          if (low <= part.keys[i] && part.keys[i] <= high) found.push_back(part.slots[i]);
        }
        at = part.next;
      }
      if (to.last_hash() >= high) return found;
      from = to.last_hash() + 1;
    }
  };
  std::vector<std::pair<hash, hash>> ranges;
  for (const predicate* each : these) {
    ranges.emplace_back(static_cast<const hash_range*>(each)->low_, static_cast<const hash_range*>(each)->high_);
  }
  std::ranges::sort(ranges);
  for (auto next = ranges.begin(); next != ranges.end();) {
    auto [low, high] = *next;
    for (; next != ranges.end() && next->first <= high; ++next) high = std::max(high, next->second);
    if (elements(before, low, high) != elements(now, low, high)) return false;
  }
  return true;
}

hash_trie::entry hash_trie::seek(context& attempt, hash from, void* after) const {
  // A bucket at a time, each with a claim of its own, so that a move of the snapshot repeats one step only.
  for (;;) {
    spot at;
    const hash last = search(attempt, [&] {
      const path to(*this, from, attempt);
      at = {to.home(), drafts::see_version(attempt, handles::of(*to.home()))};
      return to.last_hash();
    });

    entry found;
    const bucket* part = &at.contents();
    for (; part != nullptr && found.element == nullptr; part = rest_of(attempt, *part)) {
      std::uint32_t index = rank_in(*part, {after, from});
      if (index != part->count && part->slots[index] == after) ++index;
      if (index != part->count) found = {part->slots[index], part->keys[index]};
    }
    claim(attempt, at, from, found.element != nullptr ? found.code : last);
    if (found.element != nullptr || last == greatest_hash) return found;
    from = last + 1;
    after = nullptr;
  }
}

void hash_trie::make_change(context& attempt, entry what, bool links) {
  const auto find_path = [&] { return path(*this, what.code, attempt); };
  path to = find_path();
  if (links) {
    for (; drafts::see(attempt, *to.home()).is_full() && !to.holds_one_hash(); to = find_path()) to.split(attempt);
    bucket* part = &open_part(attempt, *to.home(), what);
    if (part->is_full()) {
      shared<bucket>* rest = drafts::create<bucket>(attempt, [&] { return bucket(0, part->next); });
      part->balance_with(unshared_value(*rest), bucket::capacity / 2);
      part->next = rest;
      part = &open_part(attempt, *to.home(), what);
    }
    return part->insert(rank_in(*part, what), what.code, what.element);
  }

  bucket& part = open_part(attempt, *to.home(), what);
  part.erase(rank_in(part, what));
  if (part.count != 0) return;
  // No bucket of a chain stays empty: it takes its successor's place, or as the last leaves the chain.
  if (shared<bucket>* rest = part.next) {
    part = drafts::see(attempt, *rest);
    return drafts::destroy(attempt, *rest);
  }
  for (bucket* earlier = &drafts::open(attempt, *to.home()); earlier != &part;) {
    bucket* following = &drafts::open(attempt, *earlier->next);
    if (following == &part) drafts::destroy(attempt, *std::exchange(earlier->next, nullptr));
    earlier = following;
  }
  while (to.simplify(attempt)) to = find_path();
}

void hash_trie::link(context& attempt, const place& at, void* element) {
  const change operation(*this, {element, at.code}, true);
  const spot* known = at.where.in(attempt);
  const bucket* home = known != nullptr ? &known->contents() : nullptr;
  if (home == nullptr || home->is_full() || home->next != nullptr ||
      (known->index != home->count && home->keys[known->index] == at.code)) {
    return drafts::perform(attempt, operation);
  }
  drafts::perform(attempt, operation,
                  [&] { drafts::open(attempt, *known->home).insert(known->index, at.code, element); });
}

void hash_trie::unlink(context& attempt, const place& at, void* element) {
  const change operation(*this, {element, at.code}, false);
  const spot* known = at.where.in(attempt);
  if (known == nullptr || known->contents().count == 1 || known->contents().slots[known->index] != element) {
    return drafts::perform(attempt, operation);
  }
  drafts::perform(attempt, operation, [&] { drafts::open(attempt, *known->home).erase(known->index); });
}

}  // namespace estm::detail
