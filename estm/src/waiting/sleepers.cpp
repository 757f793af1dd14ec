// The sleep of retry.
//
// A sleeper enters a table under the address of each object that it read, checks that none has changed, ends its
// attempt and sleeps. A commit publishes first and looks in the table afterwards, so either the sleeper sees the change
// or the commit sees the sleeper. The table holds addresses alone: a sleeper keeps no object alive, and at worst is
// woken in vain by a new object at an old address.

#include "sleepers.hpp"

#include <estm/detail/attempt/token.hpp>
#include <estm/detail/waiting/wait_limit.hpp>

#include "../extensions/item_log.hpp"
#include "blocking.hpp"

#include <boost/intrusive/set.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <mutex>
#include <new>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

namespace estm::detail {

namespace intrusive = boost::intrusive;

class sleeper;

struct interest : intrusive::set_base_hook<intrusive::link_mode<intrusive::normal_link>> {
  const void* target = nullptr;
  sleeper* owner = nullptr;
};

namespace {

struct target_of {
  using type = const void*;
  type operator()(const interest& each) const noexcept { return each.target; }
};

struct alignas(cache_line) bucket {
  // Lets a commit pass an empty bucket without writing to it. Seq_cst, for the same reason as the group's count.
  atomic<std::size_t> size{0};
  short_lock lock;
  intrusive::multiset<interest, intrusive::key_of_value<target_of>, intrusive::constant_time_size<false>> interests;
};

bucket& bucket_of(const void* target) {
  constexpr int bits = 9;
  // Never destroyed, so that it works after main.
  static auto* const table = new std::array<bucket, std::size_t{1} << bits>;
  return (*table)[hash_address(target, bits)];
}

template <std::invocable<const void*> Action>
void for_each_address_read(const context& attempt, Action act) {
  for (const observation& each : attempt.reads) act(each.target);
  for (const observation& each : attempt.predicates.watches()) act(each.target);
  if (const item_log* items = attempt.extensions.items()) {
    for (const auto& each : items->items()) {
      if (each->is_read()) act(each->address);
    }
  }
}

}  // namespace

// A transaction's place in the table.
class sleeper {
 public:
  explicit sleeper(const context& attempt) : group_(attempt.group) {
    for_each_address_read(attempt, [&](const void* target) { interests_.emplace_back().target = target; });
    std::ignore = bucket_of(nullptr);  // The last step that can throw.
    for (interest& each : interests_) enter(each);
    group_.sleepers.fetch_add(1);  // Seq_cst: see committer::run().
  }

  sleeper(const sleeper&) = delete;
  sleeper& operator=(const sleeper&) = delete;

  // Passes on a baton that was reserved and not accepted.
  ~sleeper() {
    if (leave()) group_.writer.unlock();
  }

  // From here a commit may take the baton for this sleeper, so the thread must run no user code until it leaves.
  void ask_for_baton() noexcept {
    if (std::exchange(starving_, true)) return;
    wants_baton_.store(true);
    group_.starving.fetch_add(1);
  }

  void reserve_baton() noexcept {
    if (!wants_baton_.exchange(false)) return;
    group_.writer.enqueue(ticket_);
    signal.raise();
  }

  // Returns true if the caller now holds the baton. Commits use a sleeper only under a bucket's lock, so none is still
  // doing so afterwards.
  [[nodiscard]] bool leave() noexcept {
    if (interests_.empty()) return false;
    group_.sleepers.fetch_sub(1);
    for (interest& each : interests_) {
      bucket& home = bucket_of(each.target);
      const std::scoped_lock lock(home.lock);
      home.interests.erase(home.interests.iterator_to(each));
      home.size.fetch_sub(1);
    }
    interests_.clear();
    if (!starving_) return false;
    group_.starving.fetch_sub(1);
    if (wants_baton_.load()) return false;
    group_.writer.await(ticket_);
    return true;
  }

  wake_signal signal;

 private:
  void enter(interest& entry) noexcept {
    entry.owner = this;
    bucket& home = bucket_of(entry.target);
    const std::scoped_lock lock(home.lock);
    home.interests.insert(entry);
    home.size.fetch_add(1);
  }

  group_state& group_;
  std::vector<interest> interests_;
  bool starving_ = false;
  atomic<bool> wants_baton_{false};
  baton_ticket ticket_;
};

namespace {

template <std::invocable<sleeper&> Action>
void for_each_sleeper_on(const void* target, Action act) noexcept {
  bucket& home = bucket_of(target);
  if (home.size.load() == 0) return;
  const std::scoped_lock lock(home.lock);
  for (auto [each, last] = home.interests.equal_range(target); each != last; ++each) act(*each->owner);
}

}  // namespace

void wake_sleepers_on(const void* target) noexcept {
  for_each_sleeper_on(target, [](sleeper& each) { each.signal.raise(); });
}

void reserve_baton_for_sleepers_on(const void* target) noexcept {
  for_each_sleeper_on(target, [](sleeper& each) { each.reserve_baton(); });
}

namespace {

void check_may_wait(const context& attempt) {
  if (attempt.fortune == standing::unlogged && !attempt.holds_baton()) throw std::bad_alloc();
  if (attempt.kind == attempt_kind::irrevocable) {
    misuse("retry out of irrevocably, which runs exactly once; wait in a block before it");
  }
  if (!attempt.block.writable) fail_retry_in_read_only();
  bool has_read = false;
  for_each_address_read(attempt, [&](const void* /*target*/) { has_read = true; });
  if (attempt.fortune < standing::lost && !has_read) {
    misuse("retry with nothing to wait on would sleep for ever; read the shared data that you are waiting for");
  }
}

// Whether all that the attempt read is as it saw it. Waits for commits in progress.
bool is_current(const context& attempt) noexcept {
  item_log* items = attempt.extensions.items();
  return std::ranges::all_of(attempt.reads, &observation::is_current) &&
         std::ranges::all_of(attempt.predicates.watches(), &observation::is_current) &&
         (items == nullptr || items->check() == nullptr);
}

bool ends_without_user_code(const context& attempt) noexcept {
  return attempt.extensions.empty() && attempt.records.is_plain() &&
         std::ranges::none_of(attempt.writes, [](const write& each) { return each.type->has_destructor; });
}

}  // namespace

awakening end_and_wait(context& attempt, wait_limit* limit, bool starving) {
  std::optional<sleeper> waiting;
  bool out_of_time = false;
  try {
    check_may_wait(attempt);
    out_of_time = limit != nullptr && limit->is_reached();
    if (attempt.fortune < standing::lost && !out_of_time) waiting.emplace(attempt);
  } catch (...) {
    end_quietly(attempt, ending::cancelled);
    throw;
  }
  const bool logged = attempt.fortune != standing::unlogged;
  const bool unchanged = waiting && is_current(attempt);
  // Asking before the attempt ends, and so before it passes the baton on, leaves no gap for another writer.
  if (starving && unchanged && ends_without_user_code(attempt)) waiting->ask_for_baton();
  end_attempt(attempt, ending::retried);

  if (out_of_time) return awakening::limit_reached;
  if (!unchanged) return logged ? awakening::changed : awakening::needs_log;
  if (starving) waiting->ask_for_baton();
  if (limit == nullptr) {
    waiting->signal.wait();
  } else if (!limit->wait(waiting->signal)) {
    return awakening::limit_reached;
  }
  return waiting->leave() ? awakening::granted : awakening::changed;
}

}  // namespace estm::detail
