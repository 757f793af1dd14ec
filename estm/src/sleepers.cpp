// The sleep of retry.
//
// A sleeper enters a table under the address of each object that it read, checks that none has changed, ends its
// attempt and sleeps. A commit publishes first and looks in the table afterwards, so either the sleeper sees the change
// or the commit sees the sleeper. The table holds addresses alone: a sleeper keeps no object alive, and at worst is
// woken in vain by a new object at an old address.

#include "sleepers.hpp"

#include <estm/detail/context.hpp>

#include "blocking.hpp"

#include <boost/intrusive/set.hpp>

#include <array>
#include <mutex>
#include <optional>
#include <tuple>
#include <vector>

namespace estm::detail {

namespace {

namespace intrusive = boost::intrusive;

struct interest : intrusive::set_base_hook<intrusive::link_mode<intrusive::normal_link>> {
  const handle* target = nullptr;
  wake_signal* signal = nullptr;
};

struct target_of {
  using type = const handle*;
  type operator()(const interest& each) const noexcept { return each.target; }
};

struct alignas(cache_line) bucket {
  // Lets a commit pass an empty bucket without writing to it. Seq_cst, for the same reason as the group's count.
  atomic<std::size_t> size{0};
  short_lock lock;
  intrusive::multiset<interest, intrusive::key_of_value<target_of>, intrusive::constant_time_size<false>> interests;
};

bucket& bucket_of(const handle* target) {
  constexpr int bits = 9;
  // Never destroyed, so that it works after main.
  static auto* const table = new std::array<bucket, std::size_t{1} << bits>;
  return (*table)[hash_address(target, bits)];
}

// A transaction's place in the table.
class sleeper {
 public:
  sleeper(group_state& group, const read_log<observation>& reads, const read_log<observation>& watches)
      : group_(group), interests_(reads.size() + watches.size()) {
    std::ignore = bucket_of(nullptr);  // The last step that can throw.
    auto next = interests_.begin();
    for (const auto* log : {&reads, &watches}) {
      for (const observation& each : *log) enter(*next++, each.target);
    }
    group_.sleepers.fetch_add(1);  // Seq_cst: see committer::wake().
  }

  sleeper(const sleeper&) = delete;
  sleeper& operator=(const sleeper&) = delete;

  // Wakers raise the signal under a bucket's lock, so none is still using it when this returns.
  ~sleeper() {
    group_.sleepers.fetch_sub(1);
    for (interest& each : interests_) {
      bucket& home = bucket_of(each.target);
      const std::scoped_lock lock(home.lock);
      home.interests.erase(home.interests.iterator_to(each));
      home.size.fetch_sub(1);
    }
  }

  void sleep() { signal_.wait(); }

 private:
  void enter(interest& entry, const handle* target) noexcept {
    entry.target = target;
    entry.signal = &signal_;
    bucket& home = bucket_of(target);
    const std::scoped_lock lock(home.lock);
    home.interests.insert(entry);
    home.size.fetch_add(1);
  }

  group_state& group_;
  std::vector<interest> interests_;
  wake_signal signal_;
};

}  // namespace

void wake_sleepers_on(const handle* target) noexcept {
  bucket& home = bucket_of(target);
  if (home.size.load() == 0) return;
  const std::scoped_lock lock(home.lock);
  for (auto [each, last] = home.interests.equal_range(target); each != last; ++each) each->signal->raise();
}

void context::end_and_wait() {
  std::optional<sleeper> waiting;
  try {
    check_log();
    if (!logging_) misuse("retry inside read_only, which keeps no log to wait on; use atomically");
    if (!lost_ && reads_.empty() && watches_.empty()) {
      misuse("retry with nothing to wait on would sleep for ever; read the shared data that you are waiting for");
    }
    if (!lost_) waiting.emplace(*group_, reads_, watches_);
  } catch (...) {
    end();
    throw;
  }
  const bool unchanged = waiting && all_current(reads_) && all_current(watches_);
  end();
  if (unchanged) waiting->sleep();
}

}  // namespace estm::detail
