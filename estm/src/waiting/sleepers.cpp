// The sleep of retry.
//
// A sleeper enters a table under the address of each object that it read, checks that none has changed, ends its
// attempt and sleeps. A commit publishes first and looks in the table afterwards, so either the sleeper sees the change
// or the commit sees the sleeper. The table holds addresses alone: a sleeper keeps no object alive, and at worst is
// woken in vain by a new object at an old address.

#include "sleepers.hpp"

#include <estm/detail/attempt/context.hpp>
#include <estm/detail/extensions/item_log.hpp>
#include <estm/detail/meaning/predicates.hpp>
#include <estm/detail/waiting/wait_limit.hpp>

#include "baton_ticket.hpp"
#include "blocking.hpp"

#include <boost/intrusive/set.hpp>

#include <algorithm>
#include <array>
#include <concepts>
#include <mutex>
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

}  // namespace

// A transaction's place in the table.
class sleeper {
 public:
  explicit sleeper(context& attempt) : group_(attempt.group()) {
    predicates::outlive_draft(attempt);
    attempt.check_log();
    for_each_address(attempt, [&](const void* target) { interests_.emplace_back().target = target; });
    std::ignore = bucket_of(nullptr);  // The last step that can throw.
    for (interest& each : interests_) enter(each);
    group_.sleepers.fetch_add(1);  // Seq_cst: see committer::run().
  }

  sleeper(const sleeper&) = delete;
  sleeper& operator=(const sleeper&) = delete;

  // Passes on a baton that was reserved and not accepted.
  ~sleeper() {
    if (leave()) group_.writer.pass();
  }

  // Whether all that the attempt read is as it saw it. Waits for commits in progress.
  static bool is_current(context& attempt) noexcept {
    const auto same = [](const auto& each) {
      return each.target == nullptr || each.target->load_unlocked() == head(each.seen);
    };
    return std::ranges::all_of(attempt.reads_, same) && std::ranges::all_of(attempt.predicates_.watches, same) &&
           (attempt.items_ == nullptr || attempt.items_->check() == nullptr);
  }

  template <std::invocable<const void*> Action>
  static void for_each_address(const context& attempt, Action act) {
    for (const observation& each : attempt.reads_) act(each.target);
    for (const watch& each : attempt.predicates_.watches) {
      if (each.target != nullptr) act(each.target);
    }
    if (attempt.items_ == nullptr) return;
    for (const auto& each : attempt.items_->items()) {
      if (each->is_read()) act(each->address);
    }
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

void context::check_may_wait() const {
  check_log();
  if (is_irrevocable()) misuse("retry out of irrevocably, which runs exactly once; wait in a block before it");
  if (!flags.writable) misuse("retry inside read_only, which never waits; use atomically");
  bool has_read = false;
  sleeper::for_each_address(*this, [&](const void* /*target*/) { has_read = true; });
  if (logging_ && !lost_ && !has_read) {
    misuse("retry with nothing to wait on would sleep for ever; read the shared data that you are waiting for");
  }
}

awakening context::end_and_wait(wait_limit* limit, bool starving) {
  std::optional<sleeper> waiting;
  bool out_of_time = false;
  try {
    check_may_wait();
    out_of_time = limit != nullptr && limit->is_reached();
    if (logging_ && !lost_ && !out_of_time) waiting.emplace(*this);
  } catch (...) {
    end_quietly(ending::cancelled);
    throw;
  }
  const bool logged = logging_;
  const bool unchanged = waiting && sleeper::is_current(*this);
  // Asking before the attempt ends, and so before it passes the baton on, leaves no gap for another writer.
  if (starving && unchanged && ends_without_user_code()) waiting->ask_for_baton();
  end(ending::retried);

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
